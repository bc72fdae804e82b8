//! The backends that the Cargo features chose.

use seqot_core::{Error, LinearBackend};

/// The names of the backends in this build that run in one process, fastest first.
pub const BACKENDS: &[&str] = &[
    #[cfg(feature = "faer")]
    "faer",
    #[cfg(feature = "blas-provider")]
    "blas",
    #[cfg(feature = "reference")]
    "reference",
];

/// One of [`BACKENDS`], or with that feature `mpi`. `threads` applies to `faer`, which otherwise
/// uses every core, and to each rank of `mpi`.
///
/// # Errors
///
/// If the backend is unknown or not in this build, or its threads cannot be started.
#[cfg_attr(not(feature = "faer"), allow(unused_variables))]
pub fn backend_named(
    name: &str,
    threads: Option<usize>,
) -> Result<Box<dyn LinearBackend + Send>, Error> {
    match name {
        #[cfg(feature = "faer")]
        "faer" => Ok(Box::new(threads.map_or(Ok(crate::Faer::new()), crate::Faer::with_threads)?)),
        #[cfg(feature = "blas-provider")]
        "blas" => Ok(Box::new(crate::Blas::new())),
        #[cfg(feature = "reference")]
        "reference" => Ok(Box::new(crate::Reference::new())),
        #[cfg(feature = "mpi")]
        "mpi" => Ok(Box::new(crate::Mpi::new(backend_named("faer", threads)?)?)),
        _ if ["faer", "blas", "reference", "mpi"].contains(&name) => Err(Error::Unsupported(
            format!("the {name} backend is not in this build; build with `--features {name}`"),
        )),
        _ => Err(Error::Unsupported(format!(
            "unknown backend {name:?}; this build has {}",
            BACKENDS.join(", ")
        ))),
    }
}
