//! [`Lanes`] for NEON. It has no masks, so a part of a register is moved in halves and single lanes.

use super::lanes::Lanes;
use std::arch::aarch64::*;

/// The methods that differ between the two types only in the names of their intrinsics.
macro_rules! arithmetic {
    ($real:ty, $lanes:expr, $splat:ident $load:ident $store:ident $add:ident $sub:ident $mul:ident $fma:ident
     $abs:ident $max:ident $is_smaller:ident $select:ident $largest:ident $sum:ident) => {
        type Real = $real;
        const LANES: usize = $lanes;

        #[inline(always)]
        unsafe fn splat(value: $real) -> Self {
            $splat(value)
        }
        #[inline(always)]
        unsafe fn load(from: *const $real) -> Self {
            $load(from)
        }
        #[inline(always)]
        unsafe fn store(self, to: *mut $real) {
            $store(to, self)
        }
        #[inline(always)]
        unsafe fn add(self, other: Self) -> Self {
            $add(self, other)
        }
        #[inline(always)]
        unsafe fn sub(self, other: Self) -> Self {
            $sub(self, other)
        }
        #[inline(always)]
        unsafe fn mul(self, other: Self) -> Self {
            $mul(self, other)
        }
        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            $fma(addend, self, factor)
        }
        #[inline(always)]
        unsafe fn max_abs(self, other: Self) -> Self {
            $max(self, $abs(other))
        }
        #[inline(always)]
        unsafe fn zero_below(self, bound: Self) -> Self {
            $select($is_smaller(self, bound), $splat(0.0), self)
        }
        #[inline(always)]
        unsafe fn largest(self) -> $real {
            $largest(self)
        }
        #[inline(always)]
        unsafe fn sum(self) -> $real {
            $sum(self)
        }
        #[inline(always)]
        unsafe fn prefetch(address: *const u8) {
            // The intrinsic is not stable.
            std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
        }
    };
}

impl Lanes for float64x2_t {
    arithmetic!(f64, 2, vdupq_n_f64 vld1q_f64 vst1q_f64 vaddq_f64 vsubq_f64 vmulq_f64 vfmaq_f64
        vabsq_f64 vmaxnmq_f64 vcaltq_f64 vbslq_f64 vmaxnmvq_f64 vaddvq_f64);

    #[inline(always)]
    unsafe fn load_first(from: *const f64, count: usize) -> Self {
        vsetq_lane_f64::<0>(if count > 0 { *from } else { 0.0 }, Self::splat(0.0))
    }
    #[inline(always)]
    unsafe fn store_first(self, to: *mut f64, count: usize) {
        if count > 0 {
            *to = vgetq_lane_f64::<0>(self);
        }
    }
    #[inline(always)]
    unsafe fn load_single(from: *const f32, count: usize) -> Self {
        vcvt_f64_f32(load_half(from, count))
    }
    #[inline(always)]
    unsafe fn swap_pairs(self) -> Self {
        vextq_f64::<1>(self, self)
    }
    #[inline(always)]
    unsafe fn zip(self, other: Self, parts: usize) -> (Self, Self) {
        if parts == 1 { (vzip1q_f64(self, other), vzip2q_f64(self, other)) } else { (self, other) }
    }
}

impl Lanes for float32x4_t {
    arithmetic!(f32, 4, vdupq_n_f32 vld1q_f32 vst1q_f32 vaddq_f32 vsubq_f32 vmulq_f32 vfmaq_f32
        vabsq_f32 vmaxnmq_f32 vcaltq_f32 vbslq_f32 vmaxnmvq_f32 vaddvq_f32);

    #[inline(always)]
    unsafe fn load_first(from: *const f32, count: usize) -> Self {
        vcombine_f32(load_half(from, count), load_half(from.wrapping_add(2), count.saturating_sub(2)))
    }
    #[inline(always)]
    unsafe fn store_first(self, to: *mut f32, count: usize) {
        store_half(vget_low_f32(self), to, count);
        store_half(vget_high_f32(self), to.wrapping_add(2), count.saturating_sub(2));
    }
    #[inline(always)]
    unsafe fn load_single(from: *const f32, count: usize) -> Self {
        Self::read(from, count)
    }
    #[inline(always)]
    unsafe fn swap_pairs(self) -> Self {
        vrev64q_f32(self)
    }
    #[inline(always)]
    unsafe fn zip(self, other: Self, parts: usize) -> (Self, Self) {
        if parts == 1 {
            return (vzip1q_f32(self, other), vzip2q_f32(self, other));
        }
        let (low, high) = vreinterpretq_f64_f32(self).zip(vreinterpretq_f64_f32(other), 1);
        (vreinterpretq_f32_f64(low), vreinterpretq_f32_f64(high))
    }
}

/// Up to two values, and zero in the other lanes.
#[inline(always)]
unsafe fn load_half(from: *const f32, count: usize) -> float32x2_t {
    match count {
        0 => vdup_n_f32(0.0),
        1 => vset_lane_f32::<0>(*from, vdup_n_f32(0.0)),
        _ => vld1_f32(from),
    }
}

#[inline(always)]
unsafe fn store_half(half: float32x2_t, to: *mut f32, count: usize) {
    match count {
        0 => {}
        1 => *to = vget_lane_f32::<0>(half),
        _ => vst1_f32(to, half),
    }
}
