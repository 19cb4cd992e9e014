#include "network.h"

#if defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#endif

#define KERNEL_BODY "network_body.h"
#include "each_target.h"

const NetworkKernels *hush_network_kernels(int target) { return HUSH_PICK(network_kernels, target); }
