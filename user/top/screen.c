// SPDX-License-Identifier: GPL-2.0
#include <langinfo.h>
#include <locale.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <termios.h>
#include <unistd.h>
#include <wchar.h>

#include "top/screen.h"

bool screen_unicode, screen_colour;

static attr_t styles[LEVEL + NR_LEVELS] = {
	[STRONG] = A_BOLD, [HEADING] = A_REVERSE, [SELECTED] = A_BOLD | A_UNDERLINE,
	[GOOD] = A_BOLD,   [WARNING] = A_BOLD,
};
static SCREEN *screen;
static struct termios saved_modes;
static char farewell[512];
static struct collector *_Atomic guarded;

/* endwin() is not safe in a handler, so this sends what it would. */
static void on_fatal_signal(int number)
{
	struct collector *collector = guarded;

	if (write(STDOUT_FILENO, farewell, strlen(farewell)) >= 0)
		tcsetattr(STDOUT_FILENO, TCSANOW, &saved_modes);
	if (collector)
		/* NOLINTNEXTLINE(bugprone-signal-handler,cert-sig30-c): it only stores and kills */
		collector_interrupt(collector, SIGKILL);
	signal(number, SIG_DFL);
	raise(number);
}

static void prepare_farewell(void)
{
	static const char *const names[] = { "sgr0", "op", "cnorm", "rmkx", "rmcup" };

	for (size_t i = 0, used = 0; i < ARRAY_SIZE(names) && used < sizeof(farewell); i++) {
		const char *sequence = tigetstr(names[i]);

		/* "$<" starts padding. */
		if (sequence && (intptr_t)sequence != -1)
			used += snprintf(farewell + used, sizeof(farewell) - used, "%.*s",
					 (int)strcspn(sequence, "$"), sequence);
	}
}

static void catch_fatal_signals(void)
{
	static const int harmless[] = { SIGCHLD, SIGCONT, SIGURG, SIGWINCH,
					SIGTSTP, SIGTTIN, SIGTTOU };
	struct sigaction old;

	for (int number = 1; number <= SIGRTMAX; number++) {
		bool fatal = !sigaction(number, NULL, &old) && old.sa_handler == SIG_DFL;

		for (size_t i = 0; i < ARRAY_SIZE(harmless); i++)
			fatal &= number != harmless[i];
		if (fatal)
			signal(number, on_fatal_signal);
	}
}

static void set_colour(enum style style, short foreground, short background, attr_t more)
{
	init_pair((short)style, foreground, background);
	styles[style] = COLOR_PAIR(style) | more;
}

static void start_colours(void)
{
	static const short basic[NR_LEVELS] = { COLOR_RED,   COLOR_MAGENTA, COLOR_YELLOW,
						COLOR_GREEN, COLOR_CYAN,    COLOR_BLUE };
	static const short rich[NR_LEVELS] = { 167, 215, 229, 152, 110, 68 };
	short none;

	start_color();
	none = use_default_colors() == OK ? -1 : COLOR_BLACK;
	set_colour(FAINT, COLOR_CYAN, none, 0);
	set_colour(HEADING, COLOR_BLACK, COLOR_CYAN, 0);
	set_colour(SELECTED, COLOR_BLACK, COLOR_GREEN, 0);
	set_colour(GOOD, COLOR_GREEN, none, A_BOLD);
	set_colour(WARNING, COLOR_YELLOW, none, A_BOLD);
	set_colour(BAR, COLOR_BLUE, none, 0);
	for (int level = 0; level < NR_LEVELS; level++)
		set_colour(LEVEL + level, COLOR_BLACK, (COLORS >= 256 ? rich : basic)[level], 0);
}

int screen_open(bool ascii)
{
	const char *no_colour = getenv("NO_COLOR");

	setlocale(LC_CTYPE, "");
	screen_unicode = !ascii && !strcmp(nl_langinfo(CODESET), "UTF-8");
	tcgetattr(STDOUT_FILENO, &saved_modes);
	catch_fatal_signals();
	screen = newterm(NULL, stdout, stdin);
	if (screen && !tigetstr("cup"))
		screen_close();
	if (!screen)
		return fail("this terminal cannot show the dashboard: set TERM, or use -b");
	prepare_farewell();
	cbreak();
	noecho();
	nonl();
	keypad(stdscr, TRUE);
	nodelay(stdscr, TRUE);
	set_escdelay(50);
	curs_set(0);
	screen_colour = has_colors() && !(no_colour && *no_colour);
	if (screen_colour)
		start_colours();
	return 0;
}

void screen_guard(struct collector *collector)
{
	guarded = collector;
}

void screen_close(void)
{
	guarded = NULL;
	endwin();
	delscreen(screen);
	screen = NULL;
	*farewell = 0;
}

int screen_key(int fd, int timeout_ms)
{
	struct pollfd fds[] = { { STDIN_FILENO, POLLIN, 0 }, { fd, POLLIN, 0 } };
	int key = getch();

	if (key != ERR)
		return key;
	poll(fds, ARRAY_SIZE(fds), timeout_ms);
	if (fds[0].revents & (POLLHUP | POLLERR | POLLNVAL))
		on_fatal_signal(SIGHUP);
	return getch();
}

int put(struct area area, int x, int y, enum style style, const char *format, ...)
{
	mbstate_t state = { 0 };
	struct line text;
	va_list args;

	va_start(args, format);
	vsnprintf(text.s, sizeof(text.s), format, args);
	va_end(args);
	text = text_safe(text.s, !screen_unicode);
	if (x < 0 || y < 0 || y >= area.height)
		return x;
	attrset(styles[style]);
	for (const char *at = text.s; *at;) {
		wchar_t character = L'?';
		ssize_t length = (ssize_t)mbrtowc(&character, at, MB_CUR_MAX, &state);
		int columns = wcwidth(character);

		if (columns <= 0) {
			character = L'?';
			columns = 1;
		}
		if (x + columns > area.width)
			break;
		mvaddnwstr(area.y + y, area.x + x, &character, 1);
		x += columns;
		at += length > 0 ? length : 1;
	}
	return x;
}

void put_row(struct area area, int y, enum style style)
{
	put(area, 0, y, style, "%*s", area.width, "");
}

void put_bar(struct area area, int x, int y, double columns, enum style style)
{
	static const char *const parts[] = { "", "▏", "▎", "▍", "▌", "▋", "▊", "▉" };
	int eighths = columns > 0 ? (int)ceil(fmin(columns, area.width) * 8) : 0;

	for (; eighths >= 8; eighths -= 8)
		put(area, x++, y, style, "%s", glyph("█", "#"));
	if (eighths)
		put(area, x, y, style, "%s", glyph(parts[eighths], "#"));
}
