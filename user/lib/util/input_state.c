// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "util/input_state.h"

ssize_t input_read_file(struct input *input, void *buffer, size_t size, struct ktlb_error *error)
{
	const struct input_options *part = &input->options;
	u64 done = input->file_bytes_read;
	ssize_t n;

	if (part->size)
		n = pread(part->fd, buffer, ktlb_min(size, part->size - done),
			  (off_t)(part->offset + done));
	else
		n = TEMP_FAILURE_RETRY(read(input->fd, buffer, size));
	if (n < 0)
		return ktlb_fail(error, errno, "cannot read %s: %m: name a readable file",
				 input->name);
	input->file_bytes_read += n;
	return n;
}
