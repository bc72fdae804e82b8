//! The backend suite.

seqot_core::conformance_tests!(seqot_reference::Reference::new());
