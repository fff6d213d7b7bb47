package text

import (
	"math"
	"testing"
)

func TestFormats(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{Safe("a\x1b[2J\r\n\u202e\u009b\xff é 日本 \"q\""), `a\x1b[2J\r\n\u202e\u009b\xff é 日本 "q"`},
		{SafeBlock("a\tb\n\a"), "a\tb\n" + `\a`},
		{Shorten("abcdefghij", 10), "abcdefghij"},
		{Shorten("abcdefghij", 6), "abc…ij"},
		{Cores(0), "0"},
		{Cores(200_000), "200"},
		{Cores(2050), "2.05"},
		{Cores(-1), "-0.001"},
		{Cores(math.MaxInt64), "9223372036854775.807"},
		{Bytes(0), "0"},
		{Bytes(1536 << 20), "1.5Gi"},
		{Closest("imagee", []string{"name", "image"}), "image"},
		{Closest("colour", []string{"name", "image"}), ""},
		{Table{{"A", "B", "C"}, {"x\ty", "", "z"}}.String(), "A      B   C\n" + `x\ty   -   z` + "\n"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
