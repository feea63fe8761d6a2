//! OSPFv2 packets and LSAs, from bytes to values and back.
