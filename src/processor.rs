//! What the hot loops ask of the processor.

/// Runs `work` with AVX2 where the processor has it. It is compiled twice, so it must be marked
/// `#[inline(always)]`, and so must all that its loops call. AVX-512 is left out: with it, the paper's
/// policy took 1.6 times the CPU time on Intel processors.
#[inline(always)]
pub fn with_vectors<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Asks the processor to fetch `item` into its cache, where safe code can.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    #[cfg(target_arch = "x86_64")]
    safe_arch::prefetch_t0(item);
    let _ = item;
}

/// Keeps the rare path out of the loops.
#[cold]
#[inline(never)]
pub fn rarely<T>(work: impl FnOnce() -> T) -> T {
    work()
}
