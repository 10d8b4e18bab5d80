//! A complex number for each lane.

use std::ops::{Add, Mul, Sub};

use faer::c64;

use crate::simd::Lanes;

#[derive(Clone, Copy, Default)]
pub struct Phasors {
    pub re: Lanes,
    pub im: Lanes,
}

impl Phasors {
    #[inline(always)]
    pub fn splat(value: c64) -> Self {
        Self { re: Lanes::splat(value.re), im: Lanes::splat(value.im) }
    }

    pub fn get(&self, lane: usize) -> c64 {
        c64::new(self.re.0[lane], self.im.0[lane])
    }

    pub fn set(&mut self, lane: usize, value: c64) {
        (self.re.0[lane], self.im.0[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Lanes {
        self.re * self.re + self.im * self.im
    }

    /// This times the conjugate of `other`: from a voltage and a current, their power.
    #[inline(always)]
    pub fn times_conjugate(self, other: Self) -> Self {
        Self { re: self.re * other.re + self.im * other.im, im: self.im * other.re - self.re * other.im }
    }

    #[inline(always)]
    pub fn scaled(self, factor: Lanes) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// This where `mask` is above zero, else `other`.
    #[inline(always)]
    pub fn or(self, mask: Lanes, other: Self) -> Self {
        Self { re: mask.select(self.re, other.re), im: mask.select(self.im, other.im) }
    }
}

impl Add for Phasors {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Phasors {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul<c64> for Phasors {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: c64) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}
