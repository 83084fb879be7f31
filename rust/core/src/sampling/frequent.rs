//! Sources that are often down, drawn for many samples at once.
//!
//! A source's units down are its binomial table read at a uniform number. Only the number's top
//! byte is drawn for every sample: that bounds the loss, which clears most samples. The other
//! bits come from a hash of the sample's number, when a state is needed exactly.

use multiversion::multiversion;

use super::streams::{hash, stream_key};
use super::{CHUNK, FailureTable, Purpose};

const BLOCK: usize = 64;
const BLOCKS: usize = CHUNK / BLOCK;

/// One byte for each sample of a chunk. The padding keeps the sources out of one cache set.
#[derive(Clone)]
#[repr(align(64))]
pub struct Bytes([[u8; BLOCK]; BLOCKS + 1]);

impl Bytes {
    pub const ZEROS: Self = Self([[0; BLOCK]; BLOCKS + 1]);

    #[inline]
    pub fn at(&self, sample: usize) -> u8 {
        self.0.as_flattened()[sample % CHUNK]
    }
}

pub struct Frequent {
    pub source: u32,
    /// No unit is down where the byte is above this.
    pub highest_byte: u8,
    key: u64,
    /// P(more than k units are down), from k = 0 or from the first k where that is below 1.
    beyond: Vec<f64>,
    first_beyond: [f64; 4],
    fewest: u32,
    /// (highest byte, loss): the losses of the steps that a byte is within add up to its bound.
    steps: Vec<(u8, u16)>,
}

impl Frequent {
    /// `unit_loss` is what one unit takes away, in the steps of the bound.
    pub fn new(source: u32, key: u64, table: &FailureTable, unit_loss: u16) -> Self {
        let (fewest, mut beyond) = table.tail();
        let byte = |chance: f64| ((chance * 256.0).ceil() - 1.0) as u8;
        let highest_byte = byte(table.chance());
        let mut units = vec![(highest_byte, fewest)];
        for byte in beyond.iter().map(|&chance| byte(chance)) {
            match units.last_mut() {
                Some((last, units)) if *last == byte => *units += 1,
                _ => units.push((byte, 1)),
            }
        }
        let loss = |units: u32| units.saturating_mul(u32::from(unit_loss)).min(0xffff) as u16;
        let mut steps: Vec<_> =
            units.into_iter().map(|(byte, units)| (byte, loss(units))).collect();
        steps.resize(steps.len().next_multiple_of(2), (0, 0));
        beyond.insert(0, table.chance());
        let first_beyond = std::array::from_fn(|k| beyond.get(k).copied().unwrap_or(0.0));
        Self { source, highest_byte, key, beyond, first_beyond, fewest, steps }
    }

    pub fn draw(&self, chunk: u64, bytes: &mut Bytes, loss: Option<&mut [u16; CHUNK]>) {
        fill(stream_key(self.key, Purpose::Snapshot, chunk), bytes);
        if let Some(loss) = loss {
            add_losses(bytes, self.steps.as_chunks().0, loss);
        }
    }

    #[inline]
    pub fn units_down(&self, byte: u8, sample: u64) -> u32 {
        let bits = u64::from(byte) << 45 | hash(self.key, sample) >> 19;
        let uniform = bits as i64 as f64 / (1_u64 << 53) as f64;
        let passed = match self.first_beyond.iter().filter(|&&chance| uniform < chance).count() {
            4 => self.beyond.partition_point(|&chance| uniform < chance),
            passed => passed,
        };
        if passed == 0 { 0 } else { self.fewest + passed as u32 - 1 }
    }
}

/// Eight xoshiro256++ generators side by side, which no crate offers on stable Rust.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn fill(key: u64, bytes: &mut Bytes) {
    let mut state = [[0; 8]; 4];
    for (number, word) in (0..).zip(state.as_flattened_mut()) {
        *word = hash(key, number);
    }
    let [mut a, mut b, mut c, mut d] = state;
    for block in &mut bytes.0[..BLOCKS] {
        for (lane, out) in block.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            *out =
                a[lane].wrapping_add(d[lane]).rotate_left(23).wrapping_add(a[lane]).to_le_bytes();
            let shifted = b[lane] << 17;
            c[lane] ^= a[lane];
            d[lane] ^= b[lane];
            b[lane] ^= c[lane];
            a[lane] ^= d[lane];
            c[lane] ^= shifted;
            d[lane] = d[lane].rotate_left(45);
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn add_losses(bytes: &Bytes, steps: &[[(u8, u16); 2]], loss: &mut [u16; CHUNK]) {
    for &[(wide_byte, first), (narrow_byte, second)] in steps {
        let both = first.saturating_add(second);
        for (loss, &byte) in loss.iter_mut().zip(bytes.0.as_flattened()) {
            let added = if byte <= wide_byte { first } else { 0 };
            *loss = loss.saturating_add(if byte <= narrow_byte { both } else { added });
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn each_lane_is_the_published_generator() {
        let word = |row: usize, lane: usize| hash(7, (8 * row + lane) as u64);
        let mut bytes = Bytes::ZEROS;
        fill(7, &mut bytes);
        for lane in 0..8 {
            let seed = std::array::from_fn(|at| word(at / 8, lane).to_le_bytes()[at % 8]);
            let mut reference = Xoshiro256PlusPlus::from_seed(seed);
            for block in &bytes.0[..BLOCKS] {
                assert_eq!(block[8 * lane..][..8], reference.next_u64().to_le_bytes());
            }
        }
    }

    #[test]
    fn units_are_binomial_and_never_exceed_their_bound() {
        for (units, rate) in [(1, 0.12), (6, 0.01), (9, 0.5), (3000, 0.07), (4, 1.0)] {
            let frequent = Frequent::new(0, 5, &FailureTable::new(units, rate).unwrap(), 3);
            let (mut bytes, mut sums, samples) = (Bytes::ZEROS, [0.0; 2], 200.0 * CHUNK as f64);
            let (mean, variance) =
                (f64::from(units) * rate, f64::from(units) * rate * (1.0 - rate));
            for chunk in 0..200 {
                let mut loss = [0; CHUNK];
                frequent.draw(chunk, &mut bytes, Some(&mut loss));
                for (at, &loss) in loss.iter().enumerate() {
                    let down = frequent.units_down(bytes.at(at), chunk * CHUNK as u64 + at as u64);
                    assert!(3 * down <= u32::from(loss));
                    assert!(down == 0 || bytes.at(at) <= frequent.highest_byte);
                    let deviation = f64::from(down) - mean;
                    sums = [sums[0] + deviation, sums[1] + deviation * deviation];
                }
            }
            assert!((sums[0] / samples).abs() <= 4.0 * (variance / samples).sqrt());
            let fourth = variance * (1.0 + 3.0 * (f64::from(units) - 2.0) * rate * (1.0 - rate));
            assert!((sums[1] / samples - variance).abs() <= 4.0 * (fourth / samples).sqrt());
        }
    }
}
