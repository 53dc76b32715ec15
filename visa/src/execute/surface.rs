//! The memory that threads share. Reads are relaxed, so that only a program's fences order them.

use std::collections::BTreeMap;

use atomkit::Ordering;
use atomkit::bytes::AtomicBytes;

use super::ExecError;
use crate::{RtRead, SurfaceId};

/// What each surface variable stands for. Any number of threads can execute against one value.
///
/// ```
/// use atomkit_visa::{Program, SurfaceId, Surfaces, Thread};
///
/// let text = ".decl V32 v_type=G type=ub num_elts=16\noword_ld_unaligned (1) T6 0:ud V32.0";
/// let (program, buffer) = (Program::parse(text).unwrap(), atomkit::bytes::AtomicBytes::zeroed(16));
/// let (mut thread, mut surfaces) = (Thread::for_program(&program).unwrap(), Surfaces::new());
/// assert!(thread.execute(&program.instructions()[0], &surfaces).is_err());
/// surfaces.bind_buffer(SurfaceId(6), &buffer);
/// assert!(thread.execute(&program.instructions()[0], &surfaces).is_ok());
/// ```
///
/// The bytes are borrowed, so other threads can write to them meanwhile. Each byte is read
/// atomically, but a load that races with a write may see part of it.
#[derive(Clone, Debug, Default)]
pub struct Surfaces<'a> {
    bound: BTreeMap<SurfaceId, Surface<'a>>,
}

#[derive(Clone, Copy, Debug)]
enum Surface<'a> {
    Buffer(&'a AtomicBytes),
    Target(RenderTarget<'a>),
}

impl<'a> Surfaces<'a> {
    /// Starts with nothing bound.
    #[must_use]
    pub const fn new() -> Self {
        Self { bound: BTreeMap::new() }
    }

    /// Binds a buffer for `OWORD_LD_UNALIGNED`, in place of any earlier binding.
    pub fn bind_buffer(&mut self, surface: SurfaceId, bytes: &'a AtomicBytes) {
        self.bound.insert(surface, Surface::Buffer(bytes));
    }

    /// Binds a render target for `RT_READ`, in place of any earlier binding.
    pub fn bind_target(&mut self, surface: SurfaceId, target: RenderTarget<'a>) {
        self.bound.insert(surface, Surface::Target(target));
    }

    fn get(&self, surface: SurfaceId) -> Result<Surface<'a>, ExecError> {
        self.bound.get(&surface).copied().ok_or(ExecError::UnboundSurface(surface))
    }

    pub(super) fn buffer(&self, surface: SurfaceId) -> Result<&'a AtomicBytes, ExecError> {
        match self.get(surface)? {
            Surface::Buffer(bytes) => Ok(bytes),
            Surface::Target(_) => Err(ExecError::NotABuffer(surface)),
        }
    }

    pub(super) fn target(&self, surface: SurfaceId) -> Result<RenderTarget<'a>, ExecError> {
        match self.get(surface)? {
            Surface::Target(target) => Ok(target),
            Surface::Buffer(_) => Err(ExecError::NotARenderTarget(surface)),
        }
    }
}

/// Fills `out` from `offset` on, with zeros for the bytes past the end.
pub(super) fn read_or_zero(bytes: &AtomicBytes, offset: usize, out: &mut [u8]) {
    let offset = offset.min(bytes.len());
    let (inside, outside) = out.split_at_mut(out.len().min(bytes.len() - offset));
    bytes.read(offset, inside, Ordering::Relaxed);
    outside.fill(0);
}

/// Bytes seen as an image with one or more samples in each pixel.
///
/// Rows follow one another, then pixels within a row, then samples within a pixel. A sample is 16
/// bytes: R, G, B and A, of 32 bits each. They are copied without any format conversion.
///
/// ```
/// use atomkit::bytes::AtomicBytes;
/// use atomkit_visa::{DataType, RenderTarget, SurfaceId, Surfaces, Thread, VariableId};
///
/// // One pixel with two samples, whose bytes are all 1 and all 2.
/// let bytes = AtomicBytes::from([[1; 16], [2; 16]].concat());
/// let mut surfaces = Surfaces::new();
/// surfaces.bind_target(SurfaceId(6), RenderTarget::new(&bytes, 1, 1, 2).unwrap());
///
/// let mut thread = Thread::new();
/// thread.declare(VariableId(32), DataType::F, 64)?;
/// thread.execute(&"rt_read.<SI> (M1, 16) T6 1:ud V32.0".parse()?, &surfaces)?;
/// // Lane 1 is outside the target.
/// assert_eq!(thread.variable(VariableId(32))?[..8], [2, 2, 2, 2, 0, 0, 0, 0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct RenderTarget<'a> {
    bytes: &'a AtomicBytes,
    width: u32,
    height: u32,
    samples: u32,
}

impl<'a> RenderTarget<'a> {
    /// Returns `None` unless there are exactly `16 * width * height * samples` bytes, and some.
    #[must_use]
    pub fn new(bytes: &'a AtomicBytes, width: u32, height: u32, samples: u32) -> Option<Self> {
        let len = [width, height, samples]
            .into_iter()
            .try_fold(RtRead::SAMPLE_BYTES, |len, count| len.checked_mul(count as usize))?;
        (len == bytes.len() && len > 0).then_some(Self { bytes, width, height, samples })
    }

    pub(super) fn read(&self, pixel: Pixel) -> Result<[u8; RtRead::SAMPLE_BYTES], ExecError> {
        if pixel.sample >= self.samples {
            return Err(ExecError::NoSuchSample(pixel.sample));
        }
        let mut channels = [0; RtRead::SAMPLE_BYTES];
        if pixel.x < self.width && pixel.y < self.height {
            let place = pixel.y as usize * self.width as usize + pixel.x as usize;
            let index = place * self.samples as usize + pixel.sample as usize;
            self.bytes.read(index * RtRead::SAMPLE_BYTES, &mut channels, Ordering::Relaxed);
        }
        Ok(channels)
    }
}

/// What one lane shades. On a GPU it comes with the thread, so `RT_READ` has no operand for it.
///
/// ```
/// use atomkit::bytes::AtomicBytes;
/// use atomkit_visa::{DataType, Pixel, RenderTarget, SurfaceId, Surfaces, Thread, VariableId};
///
/// let bytes = AtomicBytes::from([[1; 16], [2; 16]].concat());
/// let mut surfaces = Surfaces::new();
/// surfaces.bind_target(SurfaceId(6), RenderTarget::new(&bytes, 2, 1, 1).unwrap());
///
/// let mut thread = Thread::new();
/// thread.declare(VariableId(32), DataType::F, 64)?;
/// thread.pixels_mut()[0] = Pixel { x: 1, y: 0, sample: 0 };
/// thread.execute(&"rt_read (M1, 16) T6 V32.0".parse()?, &surfaces)?;
/// assert_eq!(thread.variable(VariableId(32))?[..4], [2; 4]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pixel {
    /// The column, from 0.
    pub x: u32,
    /// The row, from 0.
    pub y: u32,
    /// The sample that the lane reads in per-sample mode.
    pub sample: u32,
}
