// Links, modes, times, temporary files, sharing, scattered I/O and memory-mapped files.
// nodes: 1
using System.IO.MemoryMappedFiles;

string root = Directory.CreateTempSubdirectory("file-system-").FullName;
string In(string name) => Path.Combine(root, name);
void Try(string label, Action action)
{
    try { action(); Console.WriteLine($"{label}: fine"); }
    catch (Exception e) { Console.WriteLine($"{label}: {e.GetType().Name}: {e.Message.Replace(root, "ROOT")}"); }
}

try
{
    string temporary = Path.GetTempFileName();
    Console.WriteLine($"temporary: {File.GetUnixFileMode(temporary)}; {File.GetUnixFileMode(root)}; {temporary.Contains("XXXXXX")}");
    File.Delete(temporary);

    File.WriteAllText(In("a"), "alpha");
    File.SetUnixFileMode(In("a"), UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
    foreach (var time in new[] { new DateTime(1965, 1, 2, 3, 4, 5, DateTimeKind.Utc), new DateTime(2021, 1, 2, 3, 4, 5, 123, 456, DateTimeKind.Utc).AddTicks(7) })
    {
        File.SetLastWriteTimeUtc(In("a"), time);
        File.Copy(In("a"), In("b"), overwrite: true);
        Console.WriteLine($"copy: {File.ReadAllText(In("b"))} {File.GetUnixFileMode(In("b"))} {File.GetLastWriteTimeUtc(In("b")):O}");
    }
    Try("copy onto a file", () => File.Copy(In("a"), In("b")));
    Try("copy onto itself", () => File.Copy(In("a"), In("a"), overwrite: true));
    Try("move onto a file", () => File.Move(In("a"), In("b")));
    File.WriteAllText(In("new"), "newer");
    File.Replace(In("new"), In("b"), In("backup"));
    Console.WriteLine($"replace: {File.ReadAllText(In("b"))} {File.ReadAllText(In("backup"))} {File.Exists(In("new"))}");

    File.CreateSymbolicLink(In("link"), "a");
    File.CreateSymbolicLink(In("link to link"), "link");
    File.CreateSymbolicLink(In("loop"), "loop");
    Console.WriteLine($"links: {new FileInfo(In("link to link")).LinkTarget} {File.ResolveLinkTarget(In("link to link"), true)!.Name} {File.GetAttributes(In("link"))}");
    Try("a loop of links", () => File.ReadAllText(In("loop")));
    Try("a long name", () => File.WriteAllText(In(new string('n', 300)), ""));
    Try("listing a file", () => Directory.GetFiles(In("a")));

    using (File.OpenRead(In("a")))
    {
        Try("a second reader", () => File.OpenRead(In("a")).Dispose());
        Try("an exclusive writer", () => File.OpenWrite(In("link")).Dispose());
    }
    using (var stream = new FileStream(In("gone"), FileMode.Create, FileAccess.ReadWrite, FileShare.None, 0, FileOptions.DeleteOnClose))
    {
        RandomAccess.Write(stream.SafeFileHandle, ["ab"u8.ToArray(), "cde"u8.ToArray()], 1);
        byte[] first = new byte[2], second = new byte[9];
        Console.WriteLine($"scattered: {RandomAccess.Read(stream.SafeFileHandle, [first, second], 0)} {Convert.ToHexString([.. first, .. second])}");
        stream.Lock(0, 2);
        stream.Unlock(0, 2);
        stream.Position = 4;
        stream.Flush(flushToDisk: true);
        Console.WriteLine($"a second stream starts at {new FileStream(stream.SafeFileHandle, FileAccess.Read).Position}");
    }
    Console.WriteLine($"deleted on close: {!File.Exists(In("gone"))}");

    Directory.CreateDirectory(In("many"));
    for (int index = 0; index < 100; index++) File.WriteAllText(In($"many/{index}"), $"{index}");
    System.Formats.Tar.TarFile.CreateFromDirectory(In("many"), In("many.tar"), includeBaseDirectory: false);
    using (var tar = new System.Formats.Tar.TarReader(File.OpenRead(In("many.tar"))))
    {
        var entry = (System.Formats.Tar.PosixTarEntry)tar.GetNextEntry()!;
        Console.WriteLine($"tar: {entry.UserName} {entry.GroupName} {entry.Mode}");
    }
    long sum = 0;
    Parallel.ForEach(Directory.EnumerateFiles(In("many")), path => Interlocked.Add(ref sum, int.Parse(File.ReadAllText(path))));
    Console.WriteLine($"read in parallel: {sum}");

    var file = MemoryMappedFile.CreateFromFile(In("mapped"), FileMode.Create, null, 200_000);
    using (var whole = file.CreateViewAccessor())
    using (var part = file.CreateViewAccessor(100_000, 8, MemoryMappedFileAccess.Read))
    using (var copy = file.CreateViewAccessor(0, 8, MemoryMappedFileAccess.CopyOnWrite))
    {
        file.Dispose();
        whole.Write(100_000, 0x0102030405060708);
        copy.Write(0, 7);
        Console.WriteLine($"views: {part.ReadInt64(0):X} {copy.ReadInt32(0)} {whole.ReadInt32(0)}");
    }
    byte[] saved = File.ReadAllBytes(In("mapped"));
    Console.WriteLine($"mapped file: {saved.Length} {saved[0]} {saved[100_000]}");
    using var memory = MemoryMappedFile.CreateNew(null, 1000);
    using (var stream = memory.CreateViewStream()) stream.Write("kept"u8);
    using (var view = memory.CreateViewAccessor()) Console.WriteLine($"a map without a file: {(char)view.ReadByte(3)}");

    Directory.SetCurrentDirectory(root);
    Console.WriteLine($"relative: {File.ReadAllText("a")}; space: {new DriveInfo(root).TotalSize > 0}");
    Directory.SetCurrentDirectory("/");
}
finally
{
    Directory.Delete(root, recursive: true);
}
