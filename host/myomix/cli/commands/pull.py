from myomix.cli import options
from myomix.cli.console import show
from myomix.errors import DeviceError


def pull(
    output: options.NewProfile, port: options.Port = None, force: options.Force = False
) -> None:
    """Save the profile that the device holds."""
    from myomix import Device

    options.check_targets([output], force=force)
    with Device(port) as device:
        profile = device.pull()
    if profile is None:
        raise DeviceError(
            f"The device on {device.port} holds no profile. Give it one with `myomix push`."
        )
    profile.save(output, overwrite=force)
    show(f"Saved {output}: {', '.join(profile.names)}.")
