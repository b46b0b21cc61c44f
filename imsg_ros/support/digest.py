"""A short name for some content, by which stored work is told from that of other inputs."""

import hashlib


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
