"""The daemon loop, whatever the transport: source -> decode -> apply -> store -> publish -> acknowledge."""
