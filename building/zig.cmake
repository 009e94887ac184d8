# Compile with the Clang in Zig, which brings its own C++ library and the headers of every platform.
#
# The environment names the program in XWAVE_ZIG, and a target such as aarch64-macos.11.0 in XWAVE_TARGET.

file(TO_CMAKE_PATH "$ENV{XWAVE_ZIG}" ZIG)
set(CMAKE_CXX_COMPILER "${ZIG}" c++ -target "$ENV{XWAVE_TARGET}")

# Zig traps undefined behaviour and keeps debugging information, unless it is told not to.
set(CMAKE_CXX_FLAGS_INIT "-fno-sanitize=undefined -g0")
set(CMAKE_LINK_DEPENDS_USE_LINKER OFF) # its linker writes no such file
set(CMAKE_RC_COMPILER "${ZIG}") # CMake wants one for Windows, though there is no resource to compile

if("$ENV{XWAVE_TARGET}" MATCHES "macos" AND NOT CMAKE_HOST_APPLE)
  set(CMAKE_SYSTEM_NAME Darwin)
  set(CMAKE_INSTALL_NAME_TOOL true)
elseif("$ENV{XWAVE_TARGET}" MATCHES "windows" AND NOT CMAKE_HOST_WIN32)
  set(CMAKE_SYSTEM_NAME Windows)
elseif("$ENV{XWAVE_TARGET}" MATCHES "aarch64-linux" AND NOT CMAKE_HOST_SYSTEM_PROCESSOR STREQUAL "aarch64")
  set(CMAKE_SYSTEM_NAME Linux)
endif()

set(XWAVE_ZIG ON)
