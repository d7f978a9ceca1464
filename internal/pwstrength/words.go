package pwstrength

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/ccojocar/zxcvbn-go/data"
)

const (
	// runRank and yearRank are about how many runs, and likely years, there are.
	runRank, yearRank = 100, 100
	minRunLength      = 3
)

// runs are the orders in which people go through the alphabet, the digits and a keyboard.
var runs = []string{
	"abcdefghijklmnopqrstuvwxyz", "01234567890", "!@#$%^&*()",
	"qwertyuiop", "qwertzuiop", "azertyuiop", "asdfghjkl", "zxcvbnm", "yxcvbnm",
	"1qaz2wsx3edc4rfv5tgb6yhn7ujm", "qazwsxedcrfvtgbyhnujm", "1q2w3e4r5t6y7u8i9o0p",
}

// commonWords gives each word its rank, which is 1 for the most common of a list. The
// lists are unpacked when the first password is judged.
var commonWords = sync.OnceValue(func() map[string]int32 {
	ranks := map[string]int32{}
	add := func(word string, rank int) {
		if known := ranks[word]; known == 0 || int32(rank) < known {
			ranks[word] = int32(rank)
		}
	}
	for _, name := range []string{"Passwords", "English", "Surnames", "FemaleNames", "MaleNames"} {
		var file struct{ List []string }
		if err := json.Unmarshal(data.MustAsset("data/"+name+".json"), &file); err != nil {
			// The lists are compiled in.
			panic(err)
		}
		for i, word := range file.List {
			add(strings.ToLower(word), i+1)
		}
	}
	for _, run := range runs {
		for i := range len(run) {
			for end := i + minRunLength; end <= len(run); end++ {
				add(run[i:end], runRank)
				add(reversed(run[i:end]), runRank)
			}
		}
	}
	for year := 1900; year < 2100; year++ {
		add(strconv.Itoa(year), yearRank)
	}
	return ranks
})

func reversed(text string) string {
	letters := []rune(text)
	slices.Reverse(letters)
	return string(letters)
}
