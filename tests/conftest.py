def pytest_make_parametrize_id(val, argname):
    """Archives hold the time that they were made, and parallel workers must agree on test ids."""
    return argname if isinstance(val, bytes) else None
