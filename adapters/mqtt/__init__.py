"""MQTT: the connection, the topics, the daemon's bridge to them, and the embedded broker."""
