cmake_minimum_required(VERSION 3.18...4.0)
project(opfsdr LANGUAGES CXX)

option(OPFSDR_WERROR "Treat warnings as errors" OFF)
option(OPFSDR_SANITIZE "Check addresses and undefined behaviour" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "The kernels use vector extensions, so they need GCC or Clang.")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

function(add_kernels name)
  nanobind_add_module(${name} NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS NB_DOMAIN opfsdr
    kernels/module.cpp kernels/minimum_fill.cpp kernels/ordering.cpp kernels/clique_tree.cpp
    kernels/incomplete.cpp kernels/cones.cpp kernels/fronts.cpp kernels/factor.cpp
    kernels/substitute.cpp kernels/minimum_degree.cpp
    kernels/group_order.cpp kernels/block_ldl.cpp kernels/block_ldl_bindings.cpp)
  # Each build has its own namespace, so that both can be loaded into one process.
  target_compile_definitions(${name} PRIVATE OPFSDR_MODULE=${name} opfsdr=opfsdr${name})
  target_compile_options(${name} PRIVATE
    -Wall -Wextra -Wno-psabi -fno-math-errno -ffp-contract=fast ${ARGN}
    $<$<BOOL:${OPFSDR_WERROR}>:-Werror>)
  if(OPFSDR_SANITIZE)
    target_compile_options(${name} PRIVATE
      -O1 -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all)
  endif()
  target_link_libraries(${name} PRIVATE Threads::Threads)
  install(TARGETS ${name} LIBRARY DESTINATION opfsdr)
endfunction()

# A wheel runs on any processor of its kind, and takes the widest build that it can.
add_kernels(_kernels)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_kernels(_kernels_avx2 -mavx2 -mfma)
  add_kernels(_kernels_avx512 -mavx2 -mfma -mavx512f -mavx512vl -mavx512dq
    -mprefer-vector-width=256)
endif()
