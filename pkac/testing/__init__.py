"""The conformance suite, which every backend must pass: ``pytest --pyargs pkac.testing -k NAME``.

It runs on each backend in the entry point group ``pkac.backends``, and needs the extra ``test``.
"""
