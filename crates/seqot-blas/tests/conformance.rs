//! The backend suite.

#[cfg(feature = "provider")]
seqot_core::conformance_tests!(seqot_blas::Blas::new());
