//! What the hot loops ask of the processor.

/// Runs `work` with the widest vector instructions that the processor has. It is compiled once for
/// each width, so it must be marked `#[inline(always)]`, and so must all that its loops call.
#[inline(always)]
pub fn with_widest_vectors<T>(work: impl FnOnce() -> T) -> T {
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
