"""A steady ice sheet on flat ground. Snow falls near the middle, and ice melts further out."""

import pkac

climate = "1 - 2 * (x^2 + y^2) / 0.75^2"
problem = pkac.Problem(pkac.domain("disk", 0.15), p=4, f=climate, lower=0)
result = pkac.solve(problem, adapt=3e-3)
print(result.at([(0, 0), (0.5, 0)]))  # the exact values are 0.3270 and 0.1064
