# Builds the compiled core of the engine "cpu". pip runs this through building/backend.py.

cmake_minimum_required(VERSION 3.26)
project(xwave LANGUAGES CXX)

option(XWAVE_STRICT "Treat warnings as errors" OFF)
option(XWAVE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

if(MSVC OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "The core is written on the vector types of GCC and Clang, and needs one of those compilers.")
endif()

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT} NumPy)
find_package(Threads REQUIRED)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# The kernels say where a multiply and an add are fused. The compiler must not fuse others, or Haar is inexact.
add_compile_options(-ffp-contract=off -Wall -Wextra -Wpedantic -Wshadow)
if(XWAVE_STRICT)
  add_compile_options(-Werror)
endif()
if(XWAVE_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  # A null pointer faults anyway, and the address sanitizer knows sizes. Marking scopes would keep vectors in memory.
  add_compile_options(-fno-sanitize=null,object-size -fno-sanitize-address-use-after-scope)
  add_compile_definitions(XWAVE_FEW_LENGTHS)
  add_link_options(-fsanitize=address,undefined)
endif()

if(APPLE AND XWAVE_ZIG)
  set(CMAKE_SHARED_MODULE_CREATE_CXX_FLAGS -shared) # its linker makes no bundles, and Python loads either kind
endif()

set(SOURCE xwave/_engines/cpu/src)
if(SKBUILD_SABI_VERSION)
  set(STABLE_ABI USE_SABI ${SKBUILD_SABI_VERSION})
endif()
python_add_library(_core MODULE WITH_SOABI ${STABLE_ABI}
  ${SOURCE}/binding/module.cpp ${SOURCE}/driver/lifting.cpp
  ${SOURCE}/infra/blocks.cpp ${SOURCE}/infra/scratch.cpp ${SOURCE}/infra/threads.cpp)
target_include_directories(_core SYSTEM PRIVATE ${Python_NumPy_INCLUDE_DIRS})
target_link_libraries(_core PRIVATE Threads::Threads ${CMAKE_DL_LIBS})

# Only the kernels get the flags of an instruction set. kernels/choice.hpp picks among them at run time.
function(add_kernels set)
  add_library(${set} OBJECT ${SOURCE}/kernels/compile.cpp)
  target_compile_definitions(${set} PRIVATE XWAVE_SET=${set})
  # They are vectorized by hand. What is left scalar is a few terms long, and the compiler would only slow it.
  target_compile_options(${set} PRIVATE -fno-tree-vectorize ${ARGN})
  target_link_libraries(_core PRIVATE ${set})
endfunction()

add_kernels(baseline)

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" XWAVE_X86)
if(XWAVE_X86 AND NOT (WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)) # GCC misaligns wide vectors on its stack
  add_kernels(avx2 -mavx2 -mfma -mf16c) # F16C is older than the other two
  add_kernels(avx512 -mavx512f -mavx512dq -mfma)
  target_compile_definitions(_core PRIVATE XWAVE_X86)
  # Generic tuning splits unaligned loads of 32 bytes in two, for processors older than AVX2.
  target_compile_options(avx2 PRIVATE -mtune=skylake)
endif()

install(TARGETS _core DESTINATION xwave/_engines/cpu)
