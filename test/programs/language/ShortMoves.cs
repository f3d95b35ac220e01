// Copies and clears of every short length, in both directions of overlap, and vectors of every size of cell.
uint hash = 0;
var bytes = new byte[200];
for (int length = 0; length <= 80; length++)
    for (int shift = -35; shift <= 35; shift++)
    {
        for (int index = 0; index < bytes.Length; index++) bytes[index] = (byte)(index + 1);
        bytes.AsSpan(50, length).CopyTo(bytes.AsSpan(50 + shift));
        bytes.AsSpan(110 + shift / 4, length).Clear();
        foreach (byte value in bytes) hash = hash * 31 + value;
    }
Console.WriteLine(hash);

var kept = new List<(byte[] Bytes, string[] Words, string Text)>();
for (int round = 0; round < 3; round++)
    for (int length = 480; length < 34_000; length += 1 + length / 150)
    {
        var (block, words) = (new byte[length], new string[length / 8]);
        if (block.AsSpan().ContainsAnyExcept((byte)0) || words.Any(word => word is not null)) Console.WriteLine($"{length} is not zero");
        block.AsSpan().Fill((byte)length);
        words[^1] = $"{length}";
        string text = new((char)length, length / 2);
        if (length % 5 == round) kept.Add((block, words, text));
    }
Console.WriteLine(kept.Count(each =>
    !each.Bytes.AsSpan().ContainsAnyExcept((byte)each.Bytes.Length) && each.Words[^1] == $"{each.Bytes.Length}" &&
    !each.Text.AsSpan().ContainsAnyExcept((char)each.Bytes.Length)) == kept.Count);
