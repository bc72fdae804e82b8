//! The backend suite, on one thread and on more than this crate's kernels divide evenly by.

mod one_thread {
    seqot_core::conformance_tests!(seqot_faer::Faer::with_threads(1).unwrap());
}

mod three_threads {
    seqot_core::conformance_tests!(seqot_faer::Faer::with_threads(3).unwrap());
}

seqot_core::conformance_tests!(seqot_faer::Faer::new());
