package cap

import (
	"regexp"
	"slices"
	"strings"
)

// Codes are the US codes for an area or a place.
type Codes struct {
	// SAME codes are six digits: the part of the county (0 for all), the state, and the county (000 for all).
	SAME []string
	// UGC codes are a state, C for county or Z for forecast zone, and three digits (000 or ALL for all).
	UGC []string
}

var (
	sameCode = regexp.MustCompile(`^[0-9]{6}$`)
	ugcCode  = regexp.MustCompile(`^[A-Z]{2}[CZ]([0-9]{3}|ALL)$`)
)

// IsSAME reports whether code has the form of a SAME code.
func IsSAME(code string) bool { return sameCode.MatchString(code) }

// IsUGC reports whether code has the form of a UGC code.
func IsUGC(code string) bool { return ugcCode.MatchString(code) }

// Empty reports whether there is no code of either kind.
func (c Codes) Empty() bool { return len(c.SAME) == 0 && len(c.UGC) == 0 }

// Among returns those of the codes that an area with the others includes.
func (c Codes) Among(area Codes) Codes {
	return c.filter(func(one Codes) bool { return area.coverage(one) == Inside })
}

// Without returns the codes that are left when an area is taken away, and whether the two could be compared.
// SAME and UGC name the same places twice, so a kind that the area lacks is dropped.
func (c Codes) Without(area Codes) (left Codes, compared bool) {
	if c.filter(func(one Codes) bool { return area.coverage(one) != Unknown }).Empty() {
		return c, false
	}
	return c.filter(func(one Codes) bool { return area.coverage(one) == Outside }), true
}

func (c Codes) filter(keep func(one Codes) bool) Codes {
	return Codes{
		SAME: slices.DeleteFunc(slices.Clone(c.SAME), func(code string) bool { return !keep(Codes{SAME: []string{code}}) }),
		UGC:  slices.DeleteFunc(slices.Clone(c.UGC), func(code string) bool { return !keep(Codes{UGC: []string{code}}) }),
	}
}

// add parses a geocode. It ignores one that is only partly readable, since a partial list would wrongly exclude
// places.
func (c *Codes) add(kind, value string) {
	codes := strings.Fields(strings.ToUpper(strings.ReplaceAll(value, ",", " ")))
	every := func(valid func(string) bool) bool {
		return !slices.ContainsFunc(codes, func(code string) bool { return !valid(code) })
	}
	switch kind = strings.ToUpper(kind); {
	case (kind == "SAME" || kind == "FIPS6") && every(IsSAME):
		c.SAME = append(c.SAME, codes...)
	case kind == "UGC" && every(IsUGC):
		c.UGC = append(c.UGC, codes...)
	}
}

func (c Codes) coverage(place Codes) Coverage {
	coverage := Unknown
	for _, areaCode := range c.SAME {
		for _, placeCode := range place.SAME {
			if sameCovers(areaCode, placeCode) {
				return Inside
			}
			coverage = Outside
		}
	}
	undecided := false
	for _, areaCode := range c.UGC {
		switch ugcCovers(areaCode, place.UGC) {
		case Inside:
			return Inside
		case Unknown:
			undecided = true
		case Outside:
		}
	}
	if len(c.UGC) > 0 && !undecided {
		return Outside
	}
	return coverage
}

func sameCovers(area, place string) bool {
	switch {
	case area == "000000":
		return true
	case area[1:3] != place[1:3]:
		return false
	case area[3:] == "000":
		return true
	default:
		return area[3:] == place[3:] && (area[0] == '0' || place[0] == '0' || area[0] == place[0])
	}
}

// ugcCovers cannot compare a county with a forecast zone in the same state.
func ugcCovers(area string, place []string) Coverage {
	inState := slices.DeleteFunc(slices.Clone(place), func(code string) bool { return code[:2] != area[:2] })
	sameKind := func(code string) bool { return code[2] == area[2] }
	switch {
	case len(place) == 0:
		return Unknown
	case len(inState) == 0:
		return Outside
	case area[3:] == "000", area[3:] == "ALL", slices.Contains(inState, area):
		return Inside
	case slices.ContainsFunc(inState, sameKind):
		return Outside
	default:
		return Unknown
	}
}
