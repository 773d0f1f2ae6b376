// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdarg.h>

#include "common/text.h"
#include "core/kset.h"

/* The length of the UTF-8 character at @text, or 0 if it is invalid. */
static size_t decode(const u8 *text, u32 *code)
{
	static const u32 least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t length = __builtin_clz(~((u32)*text << 24));

	*code = *text & 0x7f >> length;
	if (!length)
		return 1;
	if (length == 1 || length > 4)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (text[i] & 0x3f);
	}
	return *code >= least[length] && *code <= 0x10ffff && *code >> 11 != 0xd800 >> 11 ? length :
											    0;
}

static bool is_printable(u32 code)
{
	return code >= 0x20 && (code < 0x7f || code > 0x9f) && code != 0x61c &&
	       code >> 1 != 0x200e >> 1 && (code < 0x2028 || code > 0x202e) &&
	       (code < 0x2066 || code > 0x2069) && code >> 1 != 0xfffe >> 1;
}

static bool is_printable_ascii(u32 code)
{
	return code >= 0x20 && code < 0x7f;
}

static bool is_anything(u32 code)
{
	return true;
}

static struct line escape(const char *text, bool (*keep)(u32 code))
{
	struct line out;
	char *to = out.s;

	while (*text && to + 5 < out.s + sizeof(out.s)) {
		u32 code;
		size_t length = decode((const u8 *)text, &code);

		if (length && keep(code)) {
			to = mempcpy(to, text, length);
			text += length;
		} else {
			to += snprintf(to, 5, "\\x%02x", (u8)*text++);
		}
	}
	*to = 0;
	return out;
}

struct line text_safe(const char *text, bool ascii)
{
	return escape(text, ascii ? is_printable_ascii : is_printable);
}

json_t *text_json(const char *text)
{
	return json_string(escape(text, is_anything).s);
}

void text_csv(FILE *out, const char *text)
{
	struct line safe = text_safe(text, false);
	char first = safe.s[strspn(safe.s, " ")];
	bool formula = first && strchr("=+-@", first),
	     quoted = formula || strpbrk(safe.s, "\",;| ");

	fprintf(out, "%s%s", quoted ? "\"" : "", formula ? "'" : "");
	for (const char *at = safe.s; *at; at++)
		fprintf(out, *at == '"' ? "\"%c" : "%c", *at);
	fputs(quoted ? "\"" : "", out);
}

void text_html(FILE *out, const char *text)
{
	struct line safe = text_safe(text, false);

	for (const char *at = safe.s; *at; at++)
		fprintf(out, strchr("&<>\"'", *at) ? "&#%d;" : "%c", *at);
}

struct word word_of(const char *format, ...)
{
	struct word word;
	va_list args;

	va_start(args, format);
	vsnprintf(word.s, sizeof(word.s), format, args);
	va_end(args);
	return word;
}

void line_append(struct line *line, const char *format, ...)
{
	size_t used = strlen(line->s);
	va_list args;

	va_start(args, format);
	vsnprintf(line->s + used, sizeof(line->s) - used, format, args);
	va_end(args);
}

struct word word_count(u64 count)
{
	struct word digits = word_of("%llu", count), word = { 0 };
	size_t left = strlen(digits.s);
	char *to = word.s;

	for (const char *from = digits.s; *from; from++) {
		*to++ = *from;
		if (--left && left % 3 == 0)
			*to++ = ',';
	}
	return word;
}

static int decimals(double value)
{
	return (value < 99.95) + (value < 9.995);
}

struct word word_brief(double count)
{
	const char *unit = "kMGTPE";

	if (isnan(count))
		return word_of("-");
	if (count < 9999.5)
		return word_of("%.*f", count < 100 && count != floor(count), count);
	count /= 1000;
	for (; count >= 999.5 && unit[1]; unit++)
		count /= 1000;
	return word_of("%.*f%c", decimals(count), count, *unit);
}

struct word word_bytes(double bytes)
{
	double size = bytes / 1024;
	const char *unit = "KMGTPE";

	if (isnan(bytes))
		return word_of("-");
	for (; size >= 999.5 && unit[1]; unit++)
		size /= 1024;
	return word_of("%.*f %ciB", *unit == 'K' ? 0 : decimals(size), size, *unit);
}

struct word word_pages(u64 pages)
{
	return word_bytes(ldexp((double)pages, (int)ktlb_paging_here()->page_shift));
}

struct word word_fixed(double number, int places)
{
	return isnan(number) ? word_of("-") : word_of("%.*f", places, number);
}

struct word word_percent(double ratio)
{
	return isnan(ratio) ? word_of("-") : word_of("%.1f%%", 100 * ratio);
}

struct word word_k(u32 k_mask)
{
	struct word word = { "-" };
	size_t used = 0;

	ktlb_for_each_k(k, k_mask)
		used += snprintf(word.s + used, sizeof(word.s) - used, "%s%u", used ? " " : "", k);
	return word;
}

bool parse_k(const char *text, u32 *k_mask)
{
	for (*k_mask = 0; *text;) {
		char *end;
		double k = strtod(text, &end); /* pandas writes 4 as 4.0 */

		if (end == text || !(k >= 0 && k <= KTLB_K_MAX) || k != floor(k))
			return false;
		*k_mask |= 1U << (int)k;
		text = end;
	}
	return true;
}

void say(const char *format, ...)
{
	char message[2048];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, text_safe(message, false).s);
}
