"""The modules that Windows lacks. Without them there are no locks, and so no runs."""

try:
    import fcntl as fcntl
    import pwd as pwd
except ImportError:
    raise ImportError(
        "brightrate needs Linux or macOS. On Windows, use it in WSL, which `wsl --install` sets up",
        name=__name__,
    ) from None
