// Stands in for libcuda.so.1. driver.py has the functions, and tells their addresses by name.

extern "C" {

void* (*address_of)(const char*);

int cuGetProcAddress_v2(const char* name, void** function, int, unsigned long long, int* status) {
    *function = address_of(name);
    if (status) *status = !*function;
    return 0;
}

// These are also sought by the dynamic linker. Each has at most eleven arguments, all integers or pointers.
#define FORWARDED(name)                                                                                \
    int name(long a, long b, long c, long d, long e, long f, long g, long h, long i, long j, long k) { \
        return reinterpret_cast<int (*)(...)>(address_of(#name))(a, b, c, d, e, f, g, h, i, j, k);     \
    }

FORWARDED(cuLibraryLoadData)
FORWARDED(cuLibraryGetKernel)
FORWARDED(cuLaunchKernel)
}
