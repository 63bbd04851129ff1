//! Processor-specific kernels, chosen at run time, and their portable twins.

#![allow(unsafe_code)]

/// The operations that are worth a special instruction.
pub(crate) trait Cpu: Copy {
    /// The position of the set bit with `rank` set bits below it. `word` must have one.
    fn select(self, word: u64, rank: u32) -> u32;
}

/// Work that is compiled once for each [`Cpu`]. `run` must be `#[inline(always)]`.
pub(crate) trait Task {
    type Output;

    fn run<C: Cpu>(self, cpu: C) -> Self::Output;
}

#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Cpu for Portable {
    #[inline(always)]
    fn select(self, word: u64, mut rank: u32) -> u32 {
        let pairs = word - (word >> 1 & 0x5555_5555_5555_5555);
        let nibbles = (pairs & 0x3333_3333_3333_3333) + (pairs >> 2 & 0x3333_3333_3333_3333);
        let bytes = (nibbles + (nibbles >> 4)) & 0x0f0f_0f0f_0f0f_0f0f;
        let shorts = (bytes + (bytes >> 8)) & 0x00ff_00ff_00ff_00ff;
        let halves = shorts + (shorts >> 16);
        let counts = [(halves, 32), (shorts, 16), (bytes, 8), (nibbles, 4), (pairs, 2), (word, 1)];
        let mut at = 0;
        for (counts, width) in counts {
            let below = (counts >> at) as u32 & ((1 << width.min(8)) - 1);
            let past = u32::from(rank >= below);
            rank -= past * below;
            at += past * width;
        }
        at
    }
}

/// Runs a task with the fastest kernels that this processor has.
#[inline(always)]
pub(crate) fn dispatch<T: Task>(task: T) -> T::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(cpu) = x86::Bmi2::detect() {
        return cpu.run(task);
    }
    run_portable(task)
}

/// Runs a loop with the processor's faster shifts and bit counts. Only what is inlined into `work`
/// gets them, so it must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn with_fast_bits<T>(work: impl FnOnce() -> T) -> T {
    struct Plain<F>(F);
    impl<T, F: FnOnce() -> T> Task for Plain<F> {
        type Output = T;

        #[inline(always)]
        fn run<C: Cpu>(self, _: C) -> T {
            self.0()
        }
    }
    dispatch(Plain(work))
}

#[inline(never)]
fn run_portable<T: Task>(task: T) -> T::Output {
    task.run(Portable)
}

/// `dividend / divisor`. The compiler would call a routine for two numbers of 128 bits.
#[inline(always)]
pub(crate) fn divide(dividend: u128, divisor: u64) -> u128 {
    #[cfg(target_arch = "x86_64")]
    if ((dividend >> 64) as u64) < divisor {
        let quotient: u64;
        // SAFETY: DIV faults only if the quotient exceeds 64 bits, which the test above rules out.
        unsafe {
            std::arch::asm!(
                "div {divisor}",
                divisor = in(reg) divisor,
                inout("rax") dividend as u64 => quotient,
                inout("rdx") (dividend >> 64) as u64 => _,
                options(pure, nomem, nostack),
            );
        }
        return quotient.into();
    }
    dividend / u128::from(divisor)
}

/// Starts loading the cache line at `address`, which may be invalid.
#[inline(always)]
pub(crate) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__cpuid, _pdep_u64};
    use std::sync::LazyLock;

    use super::{Cpu, Task};

    /// Proof that the processor has BMI1, BMI2, LZCNT and POPCNT.
    #[derive(Clone, Copy)]
    pub(super) struct Bmi2(());

    impl Bmi2 {
        #[inline(always)]
        pub(super) fn detect() -> Option<Self> {
            static FAST: LazyLock<bool> = LazyLock::new(|| {
                is_x86_feature_detected!("bmi1")
                    && is_x86_feature_detected!("bmi2")
                    && is_x86_feature_detected!("lzcnt")
                    && is_x86_feature_detected!("popcnt")
                    && !pdep_is_microcoded()
            });
            FAST.then_some(Self(()))
        }

        #[inline(always)]
        pub(super) fn run<T: Task>(self, task: T) -> T::Output {
            #[target_feature(enable = "bmi1,bmi2,lzcnt,popcnt")]
            fn enabled<T: Task>(cpu: Bmi2, task: T) -> T::Output {
                task.run(cpu)
            }
            // SAFETY: `self` exists only after these features were detected.
            unsafe { enabled(self, task) }
        }
    }

    /// AMD's families 15h to 18h, before Zen 3, take hundreds of cycles over PDEP.
    fn pdep_is_microcoded() -> bool {
        #[allow(unused_unsafe, reason = "older compilers declare CPUID unsafe")]
        // SAFETY: every x86-64 processor has CPUID and its leaf 1.
        let signature = unsafe { __cpuid(1) }.eax;
        let family = (signature >> 8 & 0xf) + (signature >> 20 & 0xff);
        is_x86_feature_detected!("sse4a") && family < 0x19
    }

    impl Cpu for Bmi2 {
        #[inline(always)]
        fn select(self, word: u64, rank: u32) -> u32 {
            // SAFETY: `self` exists only after BMI2 was detected.
            unsafe { _pdep_u64(1 << (rank & 63), word) }.trailing_zeros()
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    struct Select(u64, u32);

    impl Task for Select {
        type Output = u32;

        fn run<C: Cpu>(self, cpu: C) -> u32 {
            cpu.select(self.0, self.1)
        }
    }

    #[test]
    fn division_agrees_with_the_compilers() {
        let mut rng = SmallRng::seed_from_u64(3);
        for _ in 0..3000 {
            let dividend = rng.random::<u128>() >> rng.random_range(0..128);
            let divisor = (rng.random::<u64>() >> rng.random_range(0..64)).max(1);
            assert_eq!(divide(dividend, divisor), dividend / u128::from(divisor));
        }
        assert_eq!(divide(7 << 64, 7), 1 << 64);
    }

    #[test]
    fn every_select_finds_the_same_bit_as_counting() {
        let mut rng = SmallRng::seed_from_u64(1);
        let random = (0..3000).map(|round| match round % 3 {
            0 => rng.random::<u64>() & rng.random::<u64>(),
            1 => rng.random::<u64>() | rng.random::<u64>(),
            _ => rng.random(),
        });
        for word in random.chain([1, 1 << 63, u64::MAX]) {
            for (rank, bit) in (0..64).filter(|bit| word >> bit & 1 == 1).enumerate() {
                assert_eq!(Portable.select(word, rank as u32), bit);
                assert_eq!(dispatch(Select(word, rank as u32)), bit);
            }
        }
    }
}
