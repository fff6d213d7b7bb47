package picture

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/taskstatus"
)

const (
	otherCell, freeCell = "░", "·"
	longestName         = 32
	// numbersWidth is the columns needed for "  10.25 of 128 free".
	numbersWidth = 22
)

// Style is what a terminal can show.
type Style struct {
	// Width is in columns; zero means 80.
	Width int
	Color bool
}

// terminalColors are from the 256-colour set, and readable on dark and light.
var terminalColors = []int{75, 214, 78, 211, 141, 44, 185, 173, 110, 149}

func (s Style) paint(codes, content string) string {
	if !s.Color || content == "" {
		return content
	}
	return "\x1b[" + codes + "m" + content + "\x1b[0m"
}

// Tint writes content in the nth colour.
func (s Style) Tint(n int, content string) string {
	return s.paint(fmt.Sprintf("38;5;%d", terminalColors[n%len(terminalColors)]), content)
}

func (s Style) block(task *Task, cells int) string {
	color := terminalColors[task.Number%len(terminalColors)]
	return s.paint(fmt.Sprintf("30;48;5;%d", color), strings.Repeat(task.Mark(), cells))
}

// Bars draws up to most nodes and a key. A negative number draws all.
func (p *Picture) Bars(style Style, most int) string {
	nodes := p.Nodes
	if most >= 0 && most < len(nodes) {
		nodes = p.byInterest()[:most]
	}
	if len(nodes) == 0 {
		return ""
	}
	indent := ""
	if len(p.view.Levels) > 0 {
		indent = "  "
	}
	name := func(node *Node) string { return indent + text.Shorten(text.Safe(node.Label), longestName) }
	nameWidth, notesWidth := 0, 0
	for _, node := range nodes {
		nameWidth = max(nameWidth, utf8.RuneCountInString(name(node)))
		notesWidth = max(notesWidth, utf8.RuneCountInString(node.Notes))
	}
	style.Width = min(max(cmp.Or(style.Width, 80), 40), 120)
	barWidth := max(10, style.Width-nameWidth-2-numbersWidth-notesWidth)
	var b strings.Builder
	for _, group := range p.sortedGroups(nodes) {
		if group.Name != "" {
			fmt.Fprintf(&b, "%s: %s\n", style.paint("1", text.Safe(group.Name)), group.Numbers)
		}
		for _, node := range group.Nodes {
			cells := int(math.Ceil(float64(node.Total) / p.largest() * float64(barWidth)))
			fmt.Fprintf(&b, "%-*s  %s%*s  %s\n",
				nameWidth, name(node), node.bar(style, cells), barWidth-cells, "", p.numbers(node))
		}
	}
	if hidden := len(p.Nodes) - len(nodes); hidden > 0 {
		fmt.Fprintf(&b, "and %s: --bars=-1 or -o html shows all\n", taskstatus.Plural(hidden, "more node"))
	}
	if p.view.Device != "" {
		return b.String() + "\nThe bars show " + p.view.Noun() + ".\n" + key(style, nodes)
	}
	return b.String() + "\n" + key(style, nodes)
}

func (p *Picture) numbers(n *Node) string {
	numbers := fmt.Sprintf("%s of %s free%s", p.view.Format(n.Free), p.view.Format(n.Total), n.Notes)
	if n.Excluded != "" {
		numbers += ", " + string(n.Excluded)
	}
	return numbers
}

func (n *Node) bar(style Style, width int) string {
	amounts := []int64{n.Other}
	for _, part := range n.Parts {
		amounts = append(amounts, part.Amount)
	}
	cells := apportion(append(amounts, n.Free), width)
	var bar strings.Builder
	bar.WriteString(style.paint("2", strings.Repeat(otherCell, cells[0])))
	for i, part := range n.Parts {
		bar.WriteString(style.block(part.Task, cells[i+1]))
	}
	bar.WriteString(strings.Repeat(freeCell, cells[len(cells)-1]))
	return bar.String()
}

// apportion shares out cells in proportion to the amounts. While cells last,
// even the smallest amount gets one.
func apportion(amounts []int64, width int) []int {
	var total float64
	for _, amount := range amounts {
		total += float64(amount)
	}
	cells := make([]int, len(amounts))
	for range width {
		neediest, greatest := 0, math.Inf(-1)
		for i, amount := range amounts {
			need := float64(amount)/total*float64(width) - float64(cells[i])
			if cells[i] == 0 {
				need += float64(width)
			}
			if amount > 0 && need > greatest {
				neediest, greatest = i, need
			}
		}
		cells[neediest]++
	}
	return cells
}

// key names the marks that appear on these nodes.
func key(style Style, nodes []*Node) string {
	byMark := map[string]*Task{}
	for _, node := range nodes {
		for _, part := range node.Parts {
			byMark[part.Task.Mark()] = part.Task
		}
	}
	lines := []string{otherCell + " other pods   " + freeCell + " free"}
	used := utf8.RuneCountInString(lines[0])
	for _, task := range slices.SortedFunc(maps.Values(byMark), func(a, b *Task) int { return a.Number - b.Number }) {
		name := text.Shorten(text.Safe(task.Name), longestName)
		if task.Number >= len(marks)-1 {
			name = "further tasks"
		}
		entry, width := style.block(task, 1)+" "+name, utf8.RuneCountInString(name)+2
		if used += len("   ") + width; used > style.Width {
			lines, used = append(lines, entry), width
		} else {
			lines[len(lines)-1] += "   " + entry
		}
	}
	return strings.Join(lines, "\n") + "\n"
}
