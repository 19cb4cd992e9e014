#include "tokens.h"

#define KERNEL_BODY "tokens_body.h"
#include "each_target.h"

const TokenKernels *hush_token_kernels(int target) { return HUSH_PICK(token_kernels, target); }
