# make PETSC_DIR=… [PETSC_ARCH=…] [BUILD=DIR]: leaves DIR/liboocldl_petsc.so, for PETSc's -dll_append.
# It holds all of oocldl, and is for the version and the scalars of that one PETSc.

HERE := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
ROOT := $(abspath $(HERE)/../..)
BUILD ?= $(ROOT)/target/petsc
CARGO ?= cargo
CARGO_TARGET_DIR ?= $(ROOT)/target/c
# A static library that is built already may be named instead.
ARCHIVE ?= $(CARGO_TARGET_DIR)/release/liboocldl_c.a
CFLAGS ?= -O2 -Wall -Wextra

PETSC := $(PETSC_DIR)$(if $(PETSC_ARCH),/$(PETSC_ARCH))
VARIABLES := $(PETSC)/lib/petsc/conf/petscvariables
ifeq ($(wildcard $(VARIABLES)),)
  $(error there is no $(VARIABLES): give PETSC_DIR, and PETSC_ARCH for a PETSc that is built in place)
endif
petsc_variable = $(shell sed -n 's/^$(1) *= *//p' "$(VARIABLES)")

# PETSc's own compiler knows where its MPI is. But if MPI lies beside PETSc, as in conda, an mpicc on the PATH may be another's.
ifeq ($(origin CC),default)
  CC := $(if $(wildcard $(PETSC)/include/mpi.h),cc,$(call petsc_variable,CC))
endif
INCLUDES := -I"$(ROOT)/bindings/c/include" -isystem "$(PETSC_DIR)/include" -isystem "$(PETSC)/include" \
	$(call petsc_variable,PETSC_CC_INCLUDES)
LIBS := -L"$(PETSC)/lib" -Wl,-rpath,"$(PETSC)/lib" $(or $(call petsc_variable,PETSC_LIB_BASIC),-lpetsc) -lm -lpthread -ldl
ifeq ($(shell uname -s),Darwin)
  LINKING := -Wl,-dead_strip -Wl,-undefined,dynamic_lookup
else
  LINKING := -Wl,--gc-sections -Wl,--exclude-libs,ALL
endif

.PHONY: all always

all: $(ARCHIVE)
	mkdir -p "$(BUILD)"
	$(CC) $(CFLAGS) -fPIC -shared $(INCLUDES) -o "$(BUILD)/liboocldl_petsc.so" "$(HERE)"/src/*.c "$(ARCHIVE)" \
	  $(LINKING) $(LDFLAGS) $(LIBS)

$(CARGO_TARGET_DIR)/release/liboocldl_c.a: always
	$(CARGO) build --release --locked --manifest-path "$(ROOT)/Cargo.toml" --package oocldl-c --target-dir "$(CARGO_TARGET_DIR)"
