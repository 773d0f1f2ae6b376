/* SPDX-License-Identifier: GPL-2.0 */
/* For the commands that drive a stream. */
#include "cli/commands.h"
#include "common/pump.h"
