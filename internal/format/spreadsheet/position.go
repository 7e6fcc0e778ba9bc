package spreadsheet

import "fmt"

// ColumnLetters returns a spreadsheet's name for a column: A for 0, AA for 26.
func ColumnLetters(column int) string {
	letters := ""
	for ; column >= 0; column = column/26 - 1 {
		letters = string(rune('A'+column%26)) + letters
	}
	return letters
}

// columnOf returns the column of a reference such as "AB12", or -1 if it names
// none. Columns past the limit are not told apart.
func columnOf(reference string) int {
	column := 0
	for _, letter := range reference {
		if letter < 'A' || letter > 'Z' {
			break
		}
		column = min(column*26+int(letter-'A')+1, MaxColumns+1)
	}
	return column - 1
}

func tooWideError(row int) error {
	return fmt.Errorf("row %d has more than %d columns, which is the limit: leave out unused columns", row, MaxColumns)
}

func rowTooLongError(row int) error {
	return fmt.Errorf("row %d is over the limit of %d MiB: leave out unused columns", row, MaxRowSize>>20)
}

func cellTooLongError(row, column int) error {
	return fmt.Errorf("row %d, column %s: the cell is over the limit of %d KiB: shorten it, or close its quote",
		row, ColumnLetters(column), MaxCellSize>>10)
}
