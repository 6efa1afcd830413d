"""This module says which signature algorithms, digests and key sizes are trusted.

The lists are our own, so that a later pyHanko with stricter defaults does not distrust an old signature. A
release may add to them. To take something out would fail reports that were honest when they were signed.
"""

from datetime import datetime

from asn1crypto import algos, keys
from pyhanko.sign.validation.utils import CMSAlgorithmUsagePolicy
from pyhanko_certvalidator.policy_decl import AlgorithmUsageConstraint

_DIGESTS = {"sha224", "sha256", "sha384", "sha512", "sha512_224", "sha512_256"}
_DIGESTS |= {"sha3_224", "sha3_256", "sha3_384", "sha3_512", "shake256", "shake256_len"}
_SIGNATURE_ALGORITHMS = {"rsassa_pkcs1v15", "rsassa_pss", "ecdsa", "ed25519", "ed448"}
_SIGNATURE_ALGORITHMS |= {"mldsa44", "mldsa65", "mldsa87"}
# The other kinds of key have one size each.
_LEAST_BITS = {"rsa": 2048, "rsassa_pss": 2048, "ec": 224}


def is_too_short(key: keys.PublicKeyInfo) -> bool:
    return key.algorithm in _LEAST_BITS and key.bit_size < _LEAST_BITS[key.algorithm]


class AlgorithmPolicy(CMSAlgorithmUsagePolicy):
    """pyHanko asks this policy about every signature, certificate and time-stamp. The date plays no part."""

    def digest_algorithm_allowed(
        self, algo: algos.DigestAlgorithm, moment: datetime | None
    ) -> AlgorithmUsageConstraint:
        return AlgorithmUsageConstraint(algo["algorithm"].native in _DIGESTS)

    def signature_algorithm_allowed(
        self,
        algo: algos.SignedDigestAlgorithm,
        moment: datetime | None,
        public_key: keys.PublicKeyInfo | None,
    ) -> AlgorithmUsageConstraint:
        try:
            name = algo.signature_algo
        except ValueError:
            name = algo["algorithm"].native
        try:
            has_trusted_digest = algo.hash_algo in _DIGESTS
        except ValueError:  # The algorithm names no digest. pyHanko then asks about the digest by itself.
            has_trusted_digest = True
        has_short_key = public_key is not None and is_too_short(public_key)
        return AlgorithmUsageConstraint(
            name in _SIGNATURE_ALGORITHMS and has_trusted_digest and not has_short_key
        )
