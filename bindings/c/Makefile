# make install PREFIX=DIR: the libraries, the headers, the source of the Fortran module, and a file for pkg-config.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
CARGO ?= cargo
ROOT := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))/../..)
BUILD ?= $(ROOT)/target/c
# A static library that is built already may be named instead.
ARCHIVE ?= $(BUILD)/release/liboocldl_c.a

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' "$(ROOT)/Cargo.toml")
# Calls and structures are only ever added, so this stays.
ABI := 0
SYSTEM_LIBS := -lm -lpthread -ldl

ifeq ($(shell uname -s),Darwin)
  LINK := liboocldl_c.dylib
  SHARED := liboocldl_c.$(ABI).dylib
  SHARING = -dynamiclib -install_name "$(LIBDIR)/$(SHARED)" -Wl,-dead_strip -Wl,-force_load,"$(ARCHIVE)" \
	-Wl,-exported_symbol,'_oocldl_*' -Wl,-exported_symbol,'_ma97_*'
else
  LINK := liboocldl_c.so
  SHARED := $(LINK).$(ABI)
  SHARING = -shared -Wl,-soname,$(SHARED) -Wl,--gc-sections -Wl,--version-script,"$(ROOT)/bindings/c/exports.map" \
	-Wl,--whole-archive "$(ARCHIVE)" -Wl,--no-whole-archive
endif

.PHONY: all install always

all: $(ARCHIVE)
	mkdir -p "$(BUILD)"
	$(CC) -o "$(BUILD)/$(SHARED)" $(SHARING) $(LDFLAGS) $(SYSTEM_LIBS)

$(BUILD)/release/liboocldl_c.a: always
	$(CARGO) build --release --locked --manifest-path "$(ROOT)/Cargo.toml" --package oocldl-c --target-dir "$(BUILD)"

install: all
	install -d "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(PREFIX)/include"
	install -m 644 "$(ROOT)"/bindings/c/include/*.h "$(ROOT)/bindings/fortran/oocldl.f90" "$(DESTDIR)$(PREFIX)/include"
	install -m 644 "$(ARCHIVE)" "$(DESTDIR)$(LIBDIR)/liboocldl_c.a"
	install -m 755 "$(BUILD)/$(SHARED)" "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SHARED) "$(DESTDIR)$(LIBDIR)/$(LINK)"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(VERSION)|' \
	  -e 's|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|' "$(ROOT)/bindings/c/oocldl.pc.in" > "$(DESTDIR)$(LIBDIR)/pkgconfig/oocldl.pc"
