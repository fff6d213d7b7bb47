// Package text formats words, amounts and tables for a terminal.
package text

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Safe escapes whatever a terminal would obey or hide, such as escape sequences,
// line breaks and direction overrides.
func Safe(s string) string { return escape(s, "") }

// SafeBlock is Safe, but keeps line breaks and tabs.
func SafeBlock(s string) string { return escape(s, "\n\t") }

func escape(s, kept string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		broken := r == utf8.RuneError && size == 1
		if !broken && (unicode.IsGraphic(r) || strings.ContainsRune(kept, r)) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.Quote(s[:size]), `"`))
		}
		s = s[size:]
	}
	return b.String()
}

// Shorten cuts the middle out of a text of more than most characters. Names
// tend to differ at their ends.
func Shorten(s string, most int) string {
	runes := []rune(s)
	if len(runes) <= most {
		return s
	}
	return string(runes[:most/2]) + "…" + string(runes[len(runes)-(most-1)/2:])
}

// Cores writes millicores as cores, exactly: 2500 is "2.5".
func Cores(milli int64) string {
	decimal := fmt.Sprintf("%s%d.%03d", sign(milli), abs(milli/1000), abs(milli%1000))
	return strings.TrimSuffix(strings.TrimRight(decimal, "0"), ".")
}

func abs(n int64) int64 { return max(n, -n) }

func sign(n int64) string {
	if n < 0 {
		return "-"
	}
	return ""
}

// Bytes writes an amount of memory in binary units, to one decimal place.
func Bytes(n int64) string {
	amount, unit := float64(n), ""
	for _, larger := range []string{"Ki", "Mi", "Gi", "Ti", "Pi", "Ei"} {
		if amount < 1024 {
			break
		}
		amount, unit = amount/1024, larger
	}
	return strings.TrimSuffix(strconv.FormatFloat(amount, 'f', 1, 64), ".0") + unit
}

// Closest returns the known word that word is a likely slip for, or "".
func Closest(word string, known []string) string {
	best, least := "", min(len(word)/3, 2)+1
	for _, candidate := range known {
		if abs(int64(len(candidate)-len(word))) > 2 {
			continue
		}
		if d := editDistance(strings.ToLower(word), strings.ToLower(candidate)); d < least {
			best, least = candidate, d
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// NotQuantity is the error for a field whose value is not a Kubernetes quantity.
func NotQuantity(field, value string) error {
	return fmt.Errorf(`%s: %q is not a quantity, such as 200, "2.5", 2500m or 4Gi`, field, Shorten(value, 40))
}
