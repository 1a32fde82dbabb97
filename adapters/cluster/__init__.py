"""A fleet of workers on NATS JetStream. docs/cluster.md describes it; `service.py` puts a worker together."""
