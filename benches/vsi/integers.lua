local total, flags = 0, {}
for j = 1, 8192 do flags[j] = 0 end
for i = 1, 4000 do
  for j = 1, 8192 do
    total = (total + i * j + flags[j]) % 1000003
    if total & 1 == 1 then flags[j] = flags[j] + 1 end
  end
end
print(total)
