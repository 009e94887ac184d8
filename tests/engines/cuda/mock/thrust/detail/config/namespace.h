// CuPy's complex numbers take their namespace from this header of Thrust's, whose other parts need a CUDA compiler.
#pragma once
#define THRUST_NS_QUALIFIER ::thrust
#define THRUST_NAMESPACE_BEGIN namespace thrust {
#define THRUST_NAMESPACE_END }
