// Comparison, search, hashing and casing of seeded random text, under each option and in several cultures.
// nodes: 1
using System.Globalization;

var random = new Random(7);
string[] ascii = [.. Enumerable.Range(32, 95).Select(code => ((char)code).ToString()), "a", "A", "a", "A", "b", "B"];
string[] mixed = ["a", "A", "e", "é", "e\u0301", "É", "s", "ss", "ß", "o", "ø", "ö", " ", "-", "\u00ad", "1", "0", "я", "Я", "й", "и", "σ", "ς", "中", "🙂", "\r", "\n"];
CompareOptions[] options = [CompareOptions.None, CompareOptions.IgnoreCase, CompareOptions.IgnoreNonSpace, CompareOptions.IgnoreNonSpace | CompareOptions.IgnoreCase, CompareOptions.IgnoreSymbols];

foreach (var option in options[..2])
    Console.WriteLine($"ASCII {option}: {string.Concat(Enumerable.Range(0, 600).Select(_ => Sign(CultureInfo.InvariantCulture.CompareInfo.Compare(Text(ascii, 3), Text(ascii, 3), option))))}");

foreach (string name in new[] { "", "sv-SE", "cs-CZ" })
foreach (var option in options)
{
    var info = CultureInfo.GetCultureInfo(name).CompareInfo;
    var words = Enumerable.Range(0, 120).Select(_ => Text(mixed, 3)).ToArray();
    Console.WriteLine($"[{name}] {option}: {string.Concat(words.Zip(words[1..], (left, right) => Sign(info.Compare(left, right, option))))}");
    var comparer = info.GetStringComparer(option);
    Console.WriteLine($"  distinct by order {new SortedSet<string>(words, comparer).Count}, by hash {new HashSet<string>(words, comparer).Count}");
}

var invariant = CultureInfo.InvariantCulture.CompareInfo;
(string Text, string Pattern)[] searches =
[
    ("Café cafe\u0301 CAFÉ", "café"), ("naïve naive", "naive"), ("é\r\nx", "\n"), ("a\u00adb", "ab"), ("\u00adab\u00ad", "ab"), ("привет Привет", "Прив"),
    ("👨‍👩‍👧 👩", "👩"), ("中文中", "中"), ("é-a b", "ab"), ("e\u0301", "e"), ("", "é"),
];
foreach (var (text, pattern) in searches)
    Console.WriteLine(string.Join("; ", options[..4].Select(option =>
        $"{invariant.IndexOf(text, pattern, option, out int length)}+{length} {invariant.LastIndexOf(text, pattern, option)} {invariant.IsPrefix(text, pattern, option)} {invariant.IsSuffix(text, pattern, option)}")));
Console.WriteLine(new CultureInfo("cs-CZ").CompareInfo.IndexOf("ten chléb", "chléb"));

foreach (var option in new[] { CompareOptions.None, CompareOptions.IgnoreCase, CompareOptions.IgnoreKanaType, CompareOptions.IgnoreWidth })
    Console.WriteLine($"{option}: {invariant.Compare("あ", "ア", option) == 0} {invariant.Compare("Ａ", "A", option) == 0}");
Console.WriteLine(new HashSet<string>(["v1", "v01", "v10", "v2"], invariant.GetStringComparer(CompareOptions.NumericOrdering)).Count);

const string Letters = "ßŉǅᾀᾳıİſµÿΣς𐐨";
foreach (string name in new[] { "", "en-US", "tr-TR" })
    Console.WriteLine($"{Letters.ToUpper(new CultureInfo(name))} {Letters.ToLower(new CultureInfo(name))}");

string Text(string[] pieces, int most) => string.Concat(random.GetItems(pieces, random.Next(most + 1)));
static char Sign(int order) => "<=>"[Math.Sign(order) + 1];
