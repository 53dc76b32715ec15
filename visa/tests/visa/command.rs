//! The command, run as a user runs it.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Command, Stdio};

use atomkit_visa::limits::MAX_INPUT_BYTES;
use tempfile::TempDir;

use crate::BLOCK_READ_DUMP;

const TEXT: &str = "fence_local.E\noword_ld_unaligned (1) T6 0x4:ud V33.0\n";
const HEX: &str = "5c21\n3c000006050004000000210000000000\n";

/// A command in a folder where `in` holds `input`, and each byte of `data` holds its offset.
fn command(arguments: &str, input: impl AsRef<[u8]>) -> (Command, TempDir) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("in"), input).unwrap();
    fs::write(folder.path().join("data"), (0..64).collect::<Vec<u8>>()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_atomkit-visa"));
    command.args(arguments.split(' ')).current_dir(&folder);
    (command, folder)
}

#[track_caller]
fn succeed(arguments: &str, input: impl AsRef<[u8]>) -> Vec<u8> {
    let (mut command, _folder) = command(arguments, input);
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[track_caller]
fn text(arguments: &str, input: impl AsRef<[u8]>) -> String {
    String::from_utf8(succeed(arguments, input)).unwrap()
}

#[track_caller]
fn assert_fails(mut command: Command, start: &str, cause: &str) {
    let output = command.output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), &*output.stdout), (Some(1), &b""[..]), "{message}");
    assert!(message.starts_with(start) && message.contains(cause), "{message}");
}

#[test]
fn asm_and_disasm_undo_each_other() {
    assert_eq!(text("asm in", TEXT), HEX);
    assert_eq!(text("disasm in", HEX), TEXT);
    let bytes = succeed("asm --binary in", TEXT);
    assert_eq!(hex::encode(&bytes), HEX.replace('\n', ""));
    assert_eq!(text("disasm --binary in", bytes), TEXT);
}

#[test]
fn a_dash_reads_standard_input() {
    let (mut command, _folder) = command("asm -", "");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(TEXT.as_bytes()).unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, HEX.as_bytes());
}

#[test]
fn untidy_files_give_the_same_result() {
    for (arguments, clean, expected) in [("asm in", TEXT, HEX), ("disasm in", HEX, TEXT)] {
        let marked = format!("\u{feff}{clean}");
        let utf16 =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        let files: [Vec<u8>; _] = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
            marked.into(),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', " /* a */ // b\n\n\t").into(),
            [b"// caf\xe9\n", clean.trim_end().as_bytes()].concat(),
            clean
                .replace("fence_local", "FENCE_LOCAL")
                .replace("oword_ld", "OWORD_LD")
                .replace("3c", "3C")
                .into(),
        ];
        for file in files {
            assert_eq!(text(arguments, file), expected);
        }
    }
}

#[test]
fn run_sizes_undeclared_variables_and_takes_their_values() {
    assert_eq!(
        text("run in --surface T6=data", TEXT),
        "V33: 04050607 08090a0b 0c0d0e0f 10111213\n"
    );
    let indirect = "oword_ld_unaligned (1) T6 (-)r[A0(1),0]<0;1,0>:d V33.0";
    let output =
        text("run in --surface T6=data --set V32=0,0xffffffc8 --set A0=V32,V32.4", indirect);
    assert_eq!(output, "V33: 38393a3b 3c3d3e3f 00000000 00000000\n");
}

#[test]
fn run_follows_the_aliases_of_a_dump() {
    let output =
        text("run in --skip-other --surface T6=data --set V0043=8 --set V0049=60", BLOCK_READ_DUMP);
    let starts: Vec<_> = output.lines().map(|line| &line[..15]).collect();
    assert_eq!(starts, ["V0044: 08090a0b", "V0047: 04050607", "V0050: 3c3d3e3f"]);
}

#[test]
fn run_reads_a_render_target() {
    let arguments =
        "run in --surface T6=data --target T6=2x1x2 --pixel 2=1,0,1 --exec-mask 0x7 --set P1=6";
    let output = text(arguments, "(P1) rt_read.<PS> (M1, 16) T6 V32.0");
    let values: Vec<_> = output.split_whitespace().skip(1).collect();
    assert_eq!(values.len(), 64);
    assert_eq!(values[..4], ["00000000", "20212223", "30313233", "00000000"]);
    assert_eq!(values[48..51], ["00000000", "2c2d2e2f", "3c3d3e3f"]);
}

#[test]
fn bad_input_gets_a_place_and_a_cause_and_no_output() {
    let named =
        ".decl x v_type=G type=b num_elts=1\n.decl s v_type=T\noword_ld_unaligned (1) s 0:ud x.0";
    for (arguments, input, start, cause) in [
        ("asm missing", "", "missing: ", "os error"),
        ("asm in", "fence_sw\n  mov (1)", "in:2:3: ", "found `mov`"),
        ("disasm in", "5c01\nff", "in:2:1: ", "opcodes"),
        ("disasm --binary in", "\x5c\x01\x5c", "in: byte 3: ", "cut short"),
        ("run in", TEXT, "in:2:1: ", "add --surface T6=FILE"),
        ("run in", named, "in:3:1: ", "add --surface s=FILE"),
        ("run in --surface s=data", named, "in:3:1: ", "declared as `x`"),
        ("run in --set x=128", named, "--set x=128: ", "does not fit `b`"),
        ("run in --set x=-128,2", named, "--set x=-128,2: ", "too many values"),
        (
            "run in",
            ".decl x v_type=G type=q num_elts=9 alias=<%r0,0>",
            "in: a variable or alias",
            "%r0 has 32",
        ),
        ("run in --set y=1", named, "--set y=1: ", "no variable `y`"),
        ("run in --pixel 32=0,0", "", "--pixel 32=0,0: ", "0 to 31"),
        ("run in --surface T6=data --target T6=3x1", "", "--target T6=3x1: ", "has 64 bytes"),
        ("run in --surface T6=data", "rt_read (16) T6 V32.0", "in:1:1: ", "add --target T6="),
        (
            "run in --surface T6=data",
            "oword_ld_unaligned (1) T6 V40(0,0)<0;1,0> V33.0",
            "in:1:1: ",
            "add --set V40=",
        ),
    ] {
        let (command, _folder) = command(arguments, input);
        assert_fails(command, start, cause);
    }
}

#[test]
fn a_file_over_the_limit_is_refused() {
    let (command, folder) = command("asm in", "");
    File::create(folder.path().join("in")).unwrap().set_len(MAX_INPUT_BYTES as u64 + 1).unwrap();
    assert_fails(command, "in: ", "over the limit");
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    for (arguments, input) in
        [("asm in", TEXT), ("disasm in", HEX), ("run in --surface T6=data", TEXT)]
    {
        let (mut command, _folder) = command(arguments, input.repeat(1000));
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command.stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
    }
}
