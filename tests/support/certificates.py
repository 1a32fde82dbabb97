"""Certificates for tests of TLS."""

import trustme


def write_certificates(directory):
    """`ca.pem`, a `.pem` and a `.key` from it for `server` and `client`, and an unrelated `other-ca.pem`."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(directory / "ca.pem")
    trustme.CA().cert_pem.write_to_path(directory / "other-ca.pem")
    for name, identity in (("server", "127.0.0.1"), ("client", "client.test")):
        issued = authority.issue_cert(identity)
        issued.cert_chain_pems[0].write_to_path(directory / f"{name}.pem")
        issued.private_key_pem.write_to_path(directory / f"{name}.key")
