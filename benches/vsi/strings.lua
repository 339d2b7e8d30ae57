local total, char, sub, find = 0, string.char, string.sub, string.find
for i = 1, 200000 do
  local text = ""
  for j = 1, 20 do text = text .. char(65 + (i + j) % 26) end
  text = text .. i
  for j = 1, #text do
    if sub(text, j, j) == "E" then total = total + 1 end
  end
  total = total + (find(text, "XYZ", 1, true) or 0)
end
print(total)
