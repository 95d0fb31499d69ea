//! [`Lanes`] for AVX-512 and for AVX2 with FMA.

use super::lanes::Lanes;
use std::arch::x86_64::*;

/// The methods that are one intrinsic each.
macro_rules! arithmetic {
    ($real:ty, $lanes:expr, $splat:ident $load:ident $store:ident $add:ident $sub:ident $mul:ident $fma:ident) => {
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
            $fma(self, factor, addend)
        }
        #[inline(always)]
        unsafe fn prefetch(address: *const u8) {
            _mm_prefetch::<_MM_HINT_T0>(address.cast())
        }
    };
}

macro_rules! avx512 {
    ($real:ty, $swap:expr, $load:ident $store:ident $abs:ident $max:ident $compare:ident $keep:ident
     $permute:ident $largest:ident $sum:ident) => {
        #[inline(always)]
        unsafe fn load_first(from: *const $real, count: usize) -> Self {
            $load(((1u32 << count) - 1) as _, from)
        }
        #[inline(always)]
        unsafe fn store_first(self, to: *mut $real, count: usize) {
            $store(to, ((1u32 << count) - 1) as _, self)
        }
        #[inline(always)]
        unsafe fn max_abs(self, other: Self) -> Self {
            $max($abs(other), self)
        }
        #[inline(always)]
        unsafe fn zero_below(self, bound: Self) -> Self {
            $keep($compare::<_CMP_NLT_UQ>($abs(self), bound), self)
        }
        #[inline(always)]
        unsafe fn swap_pairs(self) -> Self {
            $permute::<$swap>(self)
        }
        #[inline(always)]
        unsafe fn zip(self, other: Self, parts: usize) -> (Self, Self) {
            let (low, high) = zip512(cast(self), cast(other), parts * size_of::<$real>() / 4);
            (cast(low), cast(high))
        }
        #[inline(always)]
        unsafe fn largest(self) -> $real {
            $largest(self)
        }
        #[inline(always)]
        unsafe fn sum(self) -> $real {
            $sum(self)
        }
    };
}

macro_rules! avx2 {
    ($real:ty, $swap:expr, $load:ident $store:ident $and_not:ident $max:ident $compare:ident $permute:ident) => {
        #[inline(always)]
        unsafe fn load_first(from: *const $real, count: usize) -> Self {
            $load(from, first_words(count * size_of::<$real>() / 4))
        }
        #[inline(always)]
        unsafe fn store_first(self, to: *mut $real, count: usize) {
            $store(to, first_words(count * size_of::<$real>() / 4), self)
        }
        #[inline(always)]
        unsafe fn max_abs(self, other: Self) -> Self {
            $max($and_not(Self::splat(-0.0), other), self)
        }
        #[inline(always)]
        unsafe fn zero_below(self, bound: Self) -> Self {
            $and_not($compare::<_CMP_LT_OQ>($and_not(Self::splat(-0.0), self), bound), self)
        }
        #[inline(always)]
        unsafe fn swap_pairs(self) -> Self {
            $permute::<$swap>(self)
        }
        #[inline(always)]
        unsafe fn zip(self, other: Self, parts: usize) -> (Self, Self) {
            let (low, high) = zip256(cast(self), cast(other), parts * size_of::<$real>() / 4);
            (cast(low), cast(high))
        }
        #[inline(always)]
        unsafe fn largest(self) -> $real {
            cast::<Self, [$real; Self::LANES]>(self).into_iter().fold(0.0, |a, b| if b > a { b } else { a })
        }
        #[inline(always)]
        unsafe fn sum(self) -> $real {
            let lanes = cast::<Self, [$real; Self::LANES]>(self);
            let half = Self::LANES / 2;
            (1..half).fold(lanes[0] + lanes[half], |sum, i| sum + (lanes[i] + lanes[half + i]))
        }
    };
}

impl Lanes for __m512d {
    arithmetic!(f64, 8, _mm512_set1_pd _mm512_loadu_pd _mm512_storeu_pd
        _mm512_add_pd _mm512_sub_pd _mm512_mul_pd _mm512_fmadd_pd);
    avx512!(f64, 0x55, _mm512_maskz_loadu_pd _mm512_mask_storeu_pd _mm512_abs_pd _mm512_max_pd
        _mm512_cmp_pd_mask _mm512_maskz_mov_pd _mm512_permute_pd _mm512_reduce_max_pd _mm512_reduce_add_pd);

    #[inline(always)]
    unsafe fn load_single(from: *const f32, count: usize) -> Self {
        _mm512_cvtps_pd(match count {
            8.. => _mm256_loadu_ps(from),
            _ => _mm512_castps512_ps256(__m512::load_first(from, count)),
        })
    }
}

impl Lanes for __m512 {
    arithmetic!(f32, 16, _mm512_set1_ps _mm512_loadu_ps _mm512_storeu_ps
        _mm512_add_ps _mm512_sub_ps _mm512_mul_ps _mm512_fmadd_ps);
    avx512!(f32, 0xb1, _mm512_maskz_loadu_ps _mm512_mask_storeu_ps _mm512_abs_ps _mm512_max_ps
        _mm512_cmp_ps_mask _mm512_maskz_mov_ps _mm512_permute_ps _mm512_reduce_max_ps _mm512_reduce_add_ps);

    #[inline(always)]
    unsafe fn load_single(from: *const f32, count: usize) -> Self {
        Self::read(from, count)
    }
}

impl Lanes for __m256d {
    arithmetic!(f64, 4, _mm256_set1_pd _mm256_loadu_pd _mm256_storeu_pd
        _mm256_add_pd _mm256_sub_pd _mm256_mul_pd _mm256_fmadd_pd);
    avx2!(f64, 0x5, _mm256_maskload_pd _mm256_maskstore_pd _mm256_andnot_pd _mm256_max_pd
        _mm256_cmp_pd _mm256_permute_pd);

    #[inline(always)]
    unsafe fn load_single(from: *const f32, count: usize) -> Self {
        _mm256_cvtps_pd(match count {
            4.. => _mm_loadu_ps(from),
            _ => _mm256_castps256_ps128(__m256::load_first(from, count)),
        })
    }
}

impl Lanes for __m256 {
    arithmetic!(f32, 8, _mm256_set1_ps _mm256_loadu_ps _mm256_storeu_ps
        _mm256_add_ps _mm256_sub_ps _mm256_mul_ps _mm256_fmadd_ps);
    avx2!(f32, 0xb1, _mm256_maskload_ps _mm256_maskstore_ps _mm256_andnot_ps _mm256_max_ps
        _mm256_cmp_ps _mm256_permute_ps);

    #[inline(always)]
    unsafe fn load_single(from: *const f32, count: usize) -> Self {
        Self::read(from, count)
    }
}

/// The same bits as another type of the same size.
#[inline(always)]
unsafe fn cast<A: Copy, B: Copy>(from: A) -> B {
    const { assert!(size_of::<A>() == size_of::<B>()) };
    std::mem::transmute_copy(&from)
}

/// A mask of the first `count` 32-bit words.
#[inline(always)]
unsafe fn first_words(count: usize) -> __m256i {
    _mm256_cmpgt_epi32(_mm256_set1_epi32(count as i32), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7))
}

/// Interleaves items of `words` 32-bit words.
#[inline(always)]
unsafe fn zip512(a: __m512, b: __m512, words: usize) -> (__m512, __m512) {
    let low = match words {
        1 => _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23),
        2 => _mm512_setr_epi32(0, 1, 16, 17, 2, 3, 18, 19, 4, 5, 20, 21, 6, 7, 22, 23),
        _ => _mm512_setr_epi32(0, 1, 2, 3, 16, 17, 18, 19, 4, 5, 6, 7, 20, 21, 22, 23),
    };
    let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
    (_mm512_permutex2var_ps(a, low, b), _mm512_permutex2var_ps(a, high, b))
}

#[inline(always)]
unsafe fn zip256(a: __m256, b: __m256, words: usize) -> (__m256, __m256) {
    let (even, odd) = match words {
        1 => (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b)),
        2 => (_mm256_shuffle_ps::<0x44>(a, b), _mm256_shuffle_ps::<0xee>(a, b)),
        _ => (a, b),
    };
    (_mm256_permute2f128_ps::<0x20>(even, odd), _mm256_permute2f128_ps::<0x31>(even, odd))
}
