//! `RT_READ`, against its documented model. No outside reference exists.

use atomkit::bytes::AtomicBytes;
use atomkit_visa::{
    DataType, ExecError, Pixel, PredicateId, RenderTarget, SurfaceId, Surfaces, Thread, VariableId,
};

use crate::{instruction, to_hex};

const OUT: VariableId = VariableId(32);
const UNTOUCHED: [u8; 4] = [0xee; 4];

/// Lane `i` shades sample `i % 4` of the `i`th pixel, in rows of 8.
fn thread() -> Thread {
    let mut thread = Thread::new();
    thread.declare(OUT, DataType::F, 128).unwrap();
    thread.variable_mut(OUT).unwrap().fill(0xee);
    for (lane, pixel) in (0..).zip(thread.pixels_mut()) {
        *pixel = Pixel { x: lane % 8, y: lane / 8, sample: lane % 4 };
    }
    thread
}

/// Reads a target of 8 by 4 pixels and 4 samples, where each value is `[x, y, sample, channel]`.
#[track_caller]
fn read(before: &Thread, text: &str) -> Result<Vec<[u8; 4]>, ExecError> {
    let values =
        (0..512_u16).flat_map(|i| [i / 16 % 8, i / 128, i / 4 % 4, i % 4].map(|n| n as u8));
    let bytes = AtomicBytes::from(values.collect::<Vec<_>>());
    let mut surfaces = Surfaces::new();
    surfaces.bind_target(SurfaceId(6), RenderTarget::new(&bytes, 8, 4, 4).unwrap());
    surfaces.bind_buffer(SurfaceId(7), &bytes);
    let mut after = before.clone();
    let result = after.execute(&instruction(text), &surfaces);
    assert!(result.is_ok() || after == *before, "{text}");
    result.map(|()| after.variable(OUT).unwrap().as_chunks().0.to_vec())
}

#[test]
fn the_sample_index_lies_between_the_surface_and_the_destination() {
    let read = instruction("(P1) rt_read.<PS><SI> (M1, 16) T6 0x2:ud V33.0");
    assert_eq!(to_hex(&read), "90 04 0100 0300 06 050002000000 21000000 0000".replace(' ', ""));
}

#[test]
fn the_result_is_four_planes_of_the_chosen_sample() {
    for (lanes, range) in [("(M1, 16)", 0..16), ("(M5, 16)", 16..32), ("(M1, 32)", 0..32)] {
        for (mode, index, sample) in [
            ("", "", Some(0)),
            (".<PS>", "", None),
            (".<SI>", "2:ud", Some(2)),
            (".<PS><SI>", "3:uw", Some(3)),
        ] {
            let plane = |channel| {
                range.clone().map(move |i| [i % 8, i / 8, sample.unwrap_or(i % 4), channel])
            };
            let mut expected: Vec<_> = (0..4).flat_map(plane).collect();
            expected.resize(128, UNTOUCHED);
            assert_eq!(
                read(&thread(), &format!("rt_read{mode} {lanes} T6 {index} V32.0")),
                Ok(expected)
            );
        }
    }
}

#[test]
fn the_mask_and_the_predicate_choose_the_lanes() {
    let mut thread = thread();
    thread.set_execution_mask(0x0ff0_00ff);
    for (predicate, bits, lanes, expected) in [
        ("", 0, "M1", 0x00ff),
        ("", 0, "M5", 0x0ff0),
        ("", 0, "M5_NM", 0xffff),
        ("(P1)", 0x3333_5555, "M1", 0x0055),
        ("(P1)", 0x3333_5555, "M5_NM", 0x3333),
        ("(!P1)", 0x3333_5555, "M5", 0x0cc0),
        ("(P1.any)", 0x0000_8000, "M1", 0x00ff),
        ("(P1.any)", 0x0000_8000, "M5", 0),
        ("(!P1.any)", 0x0000_8000, "M5", 0x0ff0),
        ("(P1.all)", 0xffff_7fff, "M5_NM", 0xffff),
        ("(P1.all)", 0xffff_7fff, "M1", 0),
        ("(!P1.all)", 0xffff_7fff, "M1", 0x00ff),
    ] {
        thread.set_predicate(PredicateId::new(1).unwrap(), bits);
        let text = format!("{predicate} rt_read ({lanes}, 16) T6 V32.0");
        for plane in read(&thread, &text).unwrap()[..64].chunks(16) {
            let written: u32 =
                (0..16).map(|lane| u32::from(plane[lane] != UNTOUCHED) << lane).sum();
            assert_eq!(written, expected, "{text}");
        }
    }
}

#[test]
fn a_pixel_outside_the_target_reads_as_zeros() {
    let mut thread = thread();
    thread.pixels_mut()[1].x = 8;
    thread.pixels_mut()[2].y = u32::MAX;
    let alpha = &read(&thread, "rt_read (M1, 16) T6 V32.0").unwrap()[48..52];
    assert_eq!(alpha, [[0, 0, 0, 3], [0; 4], [0; 4], [3, 0, 0, 3]]);
}

#[test]
fn refusals_change_nothing_even_at_the_last_lane() {
    let mut thread = thread();
    thread.pixels_mut()[15].sample = 9;
    for (text, error) in [
        ("rt_read.<PS> (16) T6 V32.0", ExecError::NoSuchSample(9)),
        ("rt_read.<SI> (16) T6 4:ud V32.0", ExecError::NoSuchSample(4)),
        ("(P2) rt_read (16) T6 V32.0", ExecError::UnsetPredicate(PredicateId::new(2).unwrap())),
        ("rt_read (16) T7 V32.0", ExecError::NotARenderTarget(SurfaceId(7))),
        ("rt_read (16) T8 V32.0", ExecError::UnboundSurface(SurfaceId(8))),
        ("oword_ld_unaligned (1) T6 0:ud V32.0", ExecError::NotABuffer(SurfaceId(6))),
    ] {
        assert_eq!(read(&thread, text), Err(error));
    }
    assert!(matches!(
        read(&thread, "rt_read (32) T6 V32.32"),
        Err(ExecError::OutsideVariable { len: 512, .. })
    ));
}

#[test]
fn a_target_must_fill_its_bytes() {
    let bytes = AtomicBytes::zeroed(64);
    assert!(RenderTarget::new(&bytes, 2, 1, 2).is_some());
    for [width, height, samples] in [[2, 1, 1], [2, 2, 2], [4, 1, 0], [u32::MAX; 3]] {
        assert!(RenderTarget::new(&bytes, width, height, samples).is_none());
    }
}
