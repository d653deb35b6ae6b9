/* The router's inner loop: A* over a grid of cells on several layers, with 45-degree bends. */
#include <stdint.h>
#include <stdlib.h>

enum { STRAIGHT = 10, DIAGONAL = 14, BEND = 25, CORNER = 120, BY_VIA = 8, START = 9 };
enum { SOURCE = 1, TARGET = 2 };

static const int STEP_X[8] = {1, 1, 0, -1, -1, -1, 0, 1};
static const int STEP_Y[8] = {0, 1, 1, 1, 0, -1, -1, -1};

struct entry {
    int64_t estimate;
    int32_t cell;
};

struct search {
    int32_t width, height, goal_x, goal_y;
    int64_t *spent; /* zero until a cell is reached */
    int32_t *from;
    uint8_t *heading, *done;
    struct entry *heap;
    size_t count, room;
};

/* The cell breaks ties, so that every machine finds the same path. */
static int before(struct entry a, struct entry b)
{
    return a.estimate != b.estimate ? a.estimate < b.estimate : a.cell < b.cell;
}

static int64_t least_left(const struct search *s, int32_t cell)
{
    if (s->goal_x < 0)
        return 0;
    int across = abs(cell % s->width - s->goal_x);
    int down = abs(cell / s->width % s->height - s->goal_y);
    int shorter = across < down ? across : down;
    return STRAIGHT * (across + down - 2 * shorter) + DIAGONAL * shorter;
}

static void reach(struct search *s, int32_t cell, int32_t from, int heading, int64_t spent)
{
    if (s->done[cell] || (s->spent[cell] && s->spent[cell] <= spent))
        return;
    s->spent[cell] = spent;
    s->from[cell] = from;
    s->heading[cell] = (uint8_t)heading;
    if (s->count == s->room) {
        s->room = 2 * s->room + 1024;
        s->heap = realloc(s->heap, s->room * sizeof *s->heap);
        if (!s->heap)
            abort();
    }
    struct entry added = {spent + least_left(s, cell), cell};
    size_t at = s->count++;
    for (; at && before(added, s->heap[(at - 1) / 2]); at = (at - 1) / 2)
        s->heap[at] = s->heap[(at - 1) / 2];
    s->heap[at] = added;
}

static int32_t take_best(struct search *s)
{
    int32_t best = s->heap[0].cell;
    struct entry last = s->heap[--s->count];
    size_t at = 0;
    for (size_t next = 1; next < s->count; at = next, next = 2 * at + 1) {
        if (next + 1 < s->count && before(s->heap[next + 1], s->heap[next]))
            next++;
        if (!before(s->heap[next], last))
            break;
        s->heap[at] = s->heap[next];
    }
    s->heap[at] = last;
    return best;
}

static void spread(struct search *s, int32_t cell, const int32_t *toll)
{
    int x = cell % s->width, y = cell / s->width % s->height;
    for (int heading = 0; heading < 8; heading++) {
        int turn = s->heading[cell] < 8 ? (heading - s->heading[cell]) & 7 : 0;
        turn = turn > 4 ? 8 - turn : turn;
        int to_x = x + STEP_X[heading], to_y = y + STEP_Y[heading];
        if (turn > 2 || to_x < 0 || to_y < 0 || to_x >= s->width || to_y >= s->height)
            continue;
        int32_t next = cell + STEP_X[heading] + STEP_Y[heading] * s->width;
        int cost = (heading & 1 ? DIAGONAL : STRAIGHT) + (turn == 2 ? CORNER : turn * BEND);
        if (toll[next] >= 0)
            reach(s, next, cell, heading, s->spent[cell] + cost + toll[next]);
    }
}

/* Find the cheapest path from any cell marked SOURCE to any marked TARGET.
 *
 * toll, marks: [layers][height][width]. A toll is added on entering a cell; a negative one bars it.
 * via_toll:    [height][width], for a change of layer.
 * goal_x, _y:  where the one target is, or -1 if there are several.
 * Returns the number of cells written to `path`, target first, or 0 if there is no way.
 */
int32_t find_path(int32_t layers, int32_t height, int32_t width, const int32_t *toll,
                  const int32_t *via_toll, const uint8_t *marks, int32_t goal_x, int32_t goal_y,
                  int32_t *path)
{
    int32_t area = width * height, cells = layers * area, length = 0;
    struct search s = {.width = width, .height = height, .goal_x = goal_x, .goal_y = goal_y};
    s.spent = calloc((size_t)cells, sizeof *s.spent);
    s.from = calloc((size_t)cells, sizeof *s.from);
    s.heading = calloc((size_t)cells, 1);
    s.done = calloc((size_t)cells, 1);
    if (!s.spent || !s.from || !s.heading || !s.done)
        abort();
    for (int32_t cell = 0; cell < cells; cell++)
        if (marks[cell] & SOURCE && toll[cell] >= 0)
            reach(&s, cell, -1, START, 1);
    while (s.count) {
        int32_t cell = take_best(&s), spot = cell % area;
        if (s.done[cell])
            continue;
        s.done[cell] = 1;
        if (marks[cell] & TARGET) {
            for (; cell >= 0; cell = s.from[cell])
                path[length++] = cell;
            break;
        }
        spread(&s, cell, toll);
        for (int32_t next = spot; next < cells && via_toll[spot] >= 0; next += area)
            if (toll[next] >= 0)
                reach(&s, next, cell, BY_VIA, s.spent[cell] + via_toll[spot] + toll[next]);
    }
    free(s.spent);
    free(s.from);
    free(s.heading);
    free(s.done);
    free(s.heap);
    return length;
}
