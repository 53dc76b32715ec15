//! Tells the crate that a sanitizer is on, which stable Rust has no `cfg` for, and that it is built
//! as the package in `compat/base`, which leaves out the modules that the patch crates do not use.

fn main() {
    // This names no file, because the package in `compat/base` runs this script from its own folder.
    println!("cargo::rerun-if-env-changed=CARGO_CFG_SANITIZE");
    if std::env::var_os("CARGO_CFG_SANITIZE").is_some() {
        println!("cargo::rustc-cfg=atomkit_sanitize");
    }
    if env!("CARGO_PKG_NAME") == "atomkit-base" {
        println!("cargo::rustc-cfg=atomkit_base");
    }
}
